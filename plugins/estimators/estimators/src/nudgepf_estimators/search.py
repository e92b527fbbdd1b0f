"""Climbing a noisy surface: run in a region, fit a quadratic, move and reshape the region."""

import math

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, NudgepfError, Objective
from nudgepf_estimators.noise import Repeats
from nudgepf_estimators.peak import Peak
from nudgepf_estimators.region import Region
from nudgepf_estimators.regression import coefficient_count, fit_quadratic

_FIRST_WIDTH = 0.12  # of the distance between the bounds
_REPEATS = 3  # runs at each round's centre, which tell noise from a poor fit
_KEPT_ON_STAYING, _KEPT_ON_LEAPING = 0.9, 0.4  # of those, since the noise changes on the way
_REACH = 1.6  # the longest step, which is as far as runs have full weight
_STRIDES = np.array([0.4, 1.0, 2.0, 4.0])  # multiples of a long step that are tried
# A region is √depth standard errors wide. A depth of twice the noise gives the curvature to
# about 10 % in 50 runs. It is lowered for as long as the quadratic misses by more than the noise.
_DEPTH_PER_NOISE = 2.0
_LEAST_DEPTH = 0.25  # half a standard error is as local as need be
_LOWEST = -1e30  # so that the square of a run that blew up is still finite
_SURVEYS = 5  # that may all fail before the search gives up


def _usual_batch(unknowns: int) -> int:
    """Each round renews over half of what a quadratic needs; fours share out well over cores."""
    return max(12, 4 * math.ceil(0.15 * coefficient_count(unknowns) + 1))


def fewest_runs(unknowns: int, batch: int | None) -> int:
    """For the survey and one round."""
    return 2 * (batch or _usual_batch(unknowns)) + len(_STRIDES)


class Search:
    """`peak` is the latest fit, and `region.centre` the best point known."""

    peak: Peak

    def __init__(self, objective: Objective, batch: int | None = None) -> None:
        self._objective, self._size = objective, len(objective.start)
        self._generator = np.random.default_rng([objective.seed, 1])
        self.batch = batch or _usual_batch(self._size)
        self.points, self.values = np.empty((0, self._size)), np.empty(0)
        self._repeats = Repeats()
        self.noise = 0.0
        self.calm = 0
        """For how many rounds the region has kept its place and shape."""
        self._depth_per_noise, self._misfit = _DEPTH_PER_NOISE, 1.0
        self.blocked = False
        """Whether the way up leads to where runs fail."""
        self.region = Region(self._survey(), _FIRST_WIDTH * np.eye(self._size))

    @property
    def runs(self) -> int:
        return len(self.values)

    @property
    def runs_in_a_round(self) -> int:
        """At most."""
        return self.batch + len(_STRIDES)

    @property
    def depth(self) -> float:
        return max(self._depth_per_noise * self.noise, _LEAST_DEPTH)

    def run(self, points: Array) -> Array:
        values = self._objective.evaluate(points)
        values = np.where(np.isfinite(values), values.clip(_LOWEST), -np.inf)
        self.points, self.values = np.vstack([self.points, points]), np.append(self.values, values)
        return values

    def advance(self) -> None:
        """One round."""
        before = self.region
        self._explore()
        self.refit()
        target, gain = self._step()
        leapt = self._is_long(gain)
        if leapt:
            target, gain = self._best_along(target)
        else:
            wanted = self._depth_per_noise * np.clip(1.15 / self._misfit, 0.6, 1.15)
            least = _DEPTH_PER_NOISE / max(self._size / 1.5, 2)
            self._depth_per_noise = float(np.clip(wanted, least, _DEPTH_PER_NOISE))
        self._repeats.fade(_KEPT_ON_LEAPING if leapt else _KEPT_ON_STAYING)
        # While there is far to go, the region stays wide enough to see the way.
        depth = max(self.depth, gain / self._size)
        precision = self.peak.curvature / depth + self.peak.pressure(target) / depth**2
        self.region = before.reshaped(precision).moved(target)
        steady = before.change_to(self.region) < 1.6 and self.peak.fit.support > 2
        self.calm = self.calm + 1 if steady and gain < 0.15 * self.depth * self._size else 0

    def refit(self) -> None:
        """Fit around the present centre, with no more runs."""
        repeated = self._repeats.deviation
        fit = fit_quadratic(self.region, self.points, self.values, repeated, self._generator)
        # The scatter rests on more runs, but takes in any misfit.
        self.noise = min(fit.scatter, repeated * (1 + self._repeats.doubt))
        self._misfit = fit.scatter / max(self.noise, 0.1 * _LEAST_DEPTH)
        self.peak = Peak(self.region, fit)

    def summit(self) -> Array:
        """The best point by the latest fit, unless that is too far off to take on trust."""
        target, gain = self._step()
        return self.region.centre if self._is_long(gain) else target

    def restart(self, point: Array) -> None:
        self.region, self.calm = self.region.moved(point), 0
        self._repeats.fade(_KEPT_ON_LEAPING)

    def _survey(self) -> Array:
        """The best of a Latin hypercube that is drawn towards the first guess, and includes it."""
        for attempt in range(_SURVEYS):
            strata = np.tile(np.arange(self.batch), (self._size, 1))
            points = self._generator.permuted(strata, axis=1).T.astype(float)
            points = (points + self._generator.random(points.shape)) / self.batch
            if not attempt:
                # Few go all the way: far runs are seldom any good, and a lost filter is slow.
                pull, start = np.linspace(0, 1, self.batch)[:, None], self._objective.start
                points = start + pull * (points - start)
            if np.isfinite(values := self.run(points)).any():
                return points[values.argmax()]
        raise NudgepfError(f"All of the first {self.runs} trials failed.")

    def _explore(self) -> None:
        around = self.region.sample(self.batch - _REPEATS, self._generator)
        values = self.run(np.vstack([np.tile(self.region.centre, (_REPEATS, 1)), around]))
        self._repeats.add(values[:_REPEATS])
        if not np.isfinite(values).any():
            self.region = self.region.moved(self.points[self.values.argmax()])

    def _step(self) -> tuple[Array, float]:
        """Where the quadratic leads, and what it promises there."""
        # The damping keeps noise from driving the centre to and fro along a flat direction.
        target = self.peak.highest_within(_REACH, 0.05 * self.depth)
        self.blocked = bool(self._may_fail(target[None])[0])
        if self.blocked:
            # Slide along the edge: the best of many points that are on its safe side.
            centre, around = self.region.centre, self.region.sample(200, self._generator)
            around = centre + self._generator.random((len(around), 1)) * (around - centre)
            sound = self.points[np.isfinite(self.values)]
            nearest = sound[self.region.distance(sound).argmin()]
            safe = np.vstack([nearest, around[~self._may_fail(around)]])
            target = safe[self.peak.height_at(safe).argmax()]
        return target, float(self.peak.height_at(target) - self.peak.fit.height)

    def _is_long(self, gain: float) -> bool:
        return gain > self.depth * max(1.0, self._size / 4)

    def _may_fail(self, points: Array) -> NDArray[np.bool_]:
        """Which lie further towards the nearby failed runs than nearly all sound ones do."""
        near = self.region.distance(self.points) < _REACH
        z, works = self.region.local(self.points[near]), np.isfinite(self.values[near])
        if works.all() or not works.any():
            return np.zeros(len(points), dtype=bool)
        towards = np.linalg.lstsq(np.column_stack([z, np.ones(len(z))]), 1.0 * ~works)[0][:-1]
        return self.region.local(points) @ towards > np.quantile(z[works] @ towards, 0.95)

    def _best_along(self, target: Array) -> tuple[Array, float]:
        """Put a long step to the test. Returns the best recent point, and its gain."""
        centre = self.region.centre
        self.run((centre + _STRIDES[:, None] * (target - centre)).clip(0, 1))
        first = self.runs - self.runs_in_a_round
        merits = self.values[first:].copy()
        here = merits[:_REPEATS] = np.median(merits[:_REPEATS])
        merits[self.batch + 1] += self.noise  # the step itself rests on many runs, not on one
        if not np.isfinite(merits).any():
            return centre, 0.0
        gain = merits.max() - here if np.isfinite(here) else 0.0
        return self.points[first + merits.argmax()], float(gain)
