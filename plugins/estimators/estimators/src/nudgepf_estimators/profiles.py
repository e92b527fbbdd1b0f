"""Profiles and 95 % intervals: the quadratic's, widened where runs show it to be too steep."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from nudgepf import Array
from nudgepf_estimators.peak import Peak
from nudgepf_estimators.search import Search

_DROP = 1.9207  # half of the 95 % point of χ² with one degree of freedom
_FURTHER = 2.5  # how much further out each run lies than the last
_POINTS = 12  # of a drawn profile, on each side


@dataclass
class Flank:
    """One unknown's profile from the summit towards one of its bounds, 0 or 1."""

    peak: Peak
    summit: Array
    unknown: int
    bound: float
    measured: list[tuple[float, float]] = field(default_factory=list)
    """Distances from the summit at which runs were made, and the drop that each allows."""

    @property
    def room(self) -> float:
        return abs(self.bound - self.summit[self.unknown])

    def place(self, distance: float) -> float:
        if distance >= self.room:
            return self.bound
        return self.summit[self.unknown] + (distance if self.bound else -distance)

    def point(self, distance: float) -> Array:
        return self.peak.highest(held=(self.unknown, self.place(distance)))

    def quadratic_drop(self, distance: float) -> float:
        return float(self.peak.height_at(self.summit) - self.peak.height_at(self.point(distance)))

    def drop(self, distance: float) -> float:
        """A run can only show the profile to be higher: its other unknowns may not be the best."""
        drop = self.quadratic_drop(distance)
        if not self.measured:
            return drop
        distances, drops = np.array([(0.0, 0.0), *self.measured]).T
        roots = np.sqrt(drops.clip(0))
        if distance > distances[-1]:
            return min(drop, float(roots[-1] * distance / distances[-1]) ** 2)
        return min(drop, float(np.interp(distance, distances, roots)) ** 2)

    def reach(self, drop: float = _DROP) -> float:
        """The distance at which the profile has dropped so far, or else that of the bound."""
        if self.drop(self.room) <= drop or self.drop(0.0) >= drop:
            return self.room
        return float(brentq(lambda far: self.drop(far) - drop, 0, self.room, rtol=1e-4))

    def curve(self) -> tuple[Array, Array]:
        distances = np.linspace(0, self.reach(3 * _DROP), _POINTS)
        drops = np.array([self.drop(distance) for distance in distances])
        places = np.array([self.place(distance) for distance in distances])
        return places, self.peak.height_at(self.summit) - drops


def survey_flanks(search: Search, summit: Array, budget: int) -> list[tuple[Flank, Flank]]:
    """Run along each profile, ever further out, until it has clearly dropped or meets a bound."""
    peak, noise = search.peak, search.noise
    pairs = [(Flank(peak, summit, i, 0.0), Flank(peak, summit, i, 1.0)) for i in range(len(summit))]
    # Far enough for the drop to stand out from the noise.
    going = [(f, f.reach(1.2 * _DROP + 3 * noise)) for pair in pairs for f in pair if f.room]
    while going and search.runs + len(going) <= budget:
        values = search.run(np.array([flank.point(distance) for flank, distance in going]))
        # One deviation is added, so that noise alone seldom widens an interval.
        drops = np.minimum(peak.height_at(summit) - values + noise, 1e12)
        for (flank, distance), drop in zip(going, drops, strict=True):
            flank.measured.append((distance, float(drop)))
        going = [
            (flank, min(_FURTHER * distance, flank.room))
            for (flank, distance), drop in zip(going, drops, strict=True)
            if drop < _DROP + 2 * noise and distance < flank.room
        ]
    return pairs
