"""The trust region: an ellipsoid in the unit cube, in which the next runs are made."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudgepf import Array

_WIDEST = 0.3  # about the standard deviation of a point that is anywhere between the bounds
_NARROWEST = 1e-9  # keeps the axes invertible
_MOST_SHRINKING, _MOST_GROWTH = 3.0, 2.0  # in one round, since one round's curvature is rough


@dataclass(frozen=True)
class Region:
    """A point is `centre + axes @ z`. In the runs, each entry of z has a variance near one."""

    centre: Array
    axes: Array

    @cached_property
    def inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.axes), dtype=float)

    def local(self, points: Array) -> Array:
        """z for each point."""
        return (points - self.centre) @ self.inverse.T

    def distance(self, points: Array) -> Array:
        """From the centre, such that the region's own runs lie at about one."""
        return np.sqrt(np.mean(self.local(points) ** 2, axis=-1))

    def sample(self, count: int, generator: np.random.Generator) -> Array:
        """Points in a thick shell, which tell more of slope and curvature than inner ones do."""
        size = len(self.centre)
        z = generator.standard_normal((200 * count, size))
        radii = math.sqrt(size) * generator.uniform(0.6, 1.35, len(z))
        points = self.centre + (z * (radii / np.linalg.norm(z, axis=1))[:, None]) @ self.axes.T
        # Clipping would push a point off a narrow ridge, so it is the last resort.
        outside = ((points < 0) | (points > 1)).any(axis=1)
        return points[np.argsort(outside, kind="stable")[:count]].clip(0, 1)

    def moved(self, centre: Array) -> "Region":
        return Region(centre, self.axes)

    def reshaped(self, precision: Array) -> "Region":
        """Some way towards the ellipsoid in which z has this precision."""
        values, vectors = np.linalg.eigh(precision)
        factors = values.clip(_MOST_GROWTH**-2, _MOST_SHRINKING**2) ** -0.5
        directions, lengths, _ = np.linalg.svd(self.axes @ vectors * factors)
        return Region(self.centre, directions * lengths.clip(_NARROWEST, _WIDEST))

    def change_to(self, other: "Region") -> float:
        """The largest factor by which any direction is longer or shorter in the other."""
        ratios = np.linalg.svd(self.inverse @ other.axes, compute_uv=False)
        return float(max(ratios[0], 1 / ratios[-1]))
