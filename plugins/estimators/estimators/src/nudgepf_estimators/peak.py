"""What a local quadratic says about the maximum within the bounds."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from nudgepf import Array
from nudgepf_estimators.region import Region
from nudgepf_estimators.regression import Quadratic

_SIGNIFICANT = 2.5  # Monte Carlo errors by which a curvature must differ from none


class Peak:
    """A fitted quadratic, made concave: no direction curves by less than the fit's own error.

    Points, errors and covariances are those of the unit cube.
    """

    def __init__(self, region: Region, fit: Quadratic) -> None:
        self.region, self.fit = region, fit
        values, vectors, doubts = _spectrum(fit.curvature, fit.curvature_draws)
        self.curvature = vectors * np.maximum(values, doubts) @ vectors.T

    def height_at(self, points: Array) -> Array:
        z = self.region.local(points)
        return self.fit.height + z @ self.fit.slope - 0.5 * np.sum(z @ self.curvature * z, axis=-1)

    def highest(self, damping: float = 0.0, held: tuple[int, float] | None = None) -> Array:
        """The best point in the cube; with `held`, among those with one unknown at a value."""
        centre = self.region.centre
        root = np.linalg.cholesky(self.curvature + damping * np.eye(len(centre))).T
        matrix, target = root @ self.region.inverse, np.linalg.solve(root.T, self.fit.slope)
        point, free = centre.copy(), np.ones(len(centre), dtype=bool)
        if held is not None:
            point[held[0]], free[held[0]] = held[1], False
            target = target - matrix @ (point - centre)
        if free.any():
            bounds = -centre[free], 1 - centre[free]
            step = lsq_linear(matrix[:, free], target, bounds, method="bvls")
            point[free] = np.where(step.active_mask, step.active_mask > 0, centre[free] + step.x)
        return point.clip(0, 1)

    def highest_within(self, reach: float, damping: float) -> Array:
        """The best point no further than `reach`, found by damping the step more and more."""
        while self.region.distance(point := self.highest(damping)) > reach:
            damping *= 1.5
        return point

    def pressure(self, point: Array) -> Array:
        """As a curvature in z: the square of the slope against each bound that a point is on."""
        slope = self.region.inverse.T @ (self.fit.slope - self.curvature @ self.region.local(point))
        rows = self.region.axes * np.where(on_bound(point), slope, 0.0)[:, None]
        return rows.T @ rows


class Errors:
    """The uncertainty of a maximum. Unknowns that are `held` count as known, and have none."""

    def __init__(self, peak: Peak, point: Array, held: NDArray[np.bool_]) -> None:
        fit, self.free = peak.fit, ~held
        axes, z = peak.region.axes, peak.region.local(point)
        # Orthonormal directions in z that move the free unknowns alone.
        basis = np.linalg.qr(peak.region.inverse[:, self.free])[0]
        draws = basis.T @ fit.curvature_draws @ basis
        values, vectors, doubts = _spectrum(basis.T @ fit.curvature @ basis, draws)
        self._flat, self._values = values < _SIGNIFICANT * doubts, np.maximum(values, doubts)
        self._moves = axes @ basis @ vectors * self.free[:, None]
        self._slopes = (fit.slope_draws - fit.curvature_draws @ z) @ basis @ vectors
        self._curvatures = vectors.T @ draws @ vectors

    @cached_property
    def standard(self) -> Array:
        return np.sqrt(np.sum(self._moves**2 / self._values, axis=1))

    @cached_property
    def monte_carlo(self) -> Array:
        """How far each estimate would move with other seeds."""
        return np.std(self._slopes / self._values @ self._moves.T, axis=0)

    @cached_property
    def of_standard(self) -> Array:
        """How far each standard error would."""
        pulls = self._moves / self._values
        variances = np.einsum("ij,njk,ik->ni", pulls, self._curvatures, pulls)
        return variances.std(axis=0) / (2 * np.where(self.free, self.standard, 1.0))

    @cached_property
    def unresolved(self) -> NDArray[np.bool_]:
        """Whether most of an unknown's variance lies where the runs show no curvature."""
        flat = np.sum(self._moves**2 / self._values * self._flat, axis=1)
        return flat > 0.5 * self.standard**2


def on_bound(point: Array) -> NDArray[np.bool_]:
    return (point == 0) | (point == 1)


def _spectrum(curvature: Array, draws: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors, and each value's Monte Carlo error."""
    values, vectors = np.linalg.eigh(curvature)
    doubts = np.sum(draws @ vectors * vectors, axis=1).std(axis=0)
    return values, vectors, np.maximum(doubts, 1e-9 * np.abs(values).max(initial=1.0))
