"""The Gaussian that a window's noise would follow, given the reading, if the model were linear.

With observed values h(0) + Gξ and error variance R, the miss r = y − h(0) has covariance
C = GGᵀ + R. Every product here is taken particle by particle, so none depends on the batch.
"""

import math
from typing import NamedTuple

import numpy as np

from nudgepf import Array, Window

_LEAST_VARIANCE = 1e-12  # as a share of GGᵀ's diagonal: any less, and C may not factorise


class Guide(NamedTuple):
    """A row for each particle. Any values give exact weights; good ones give even weights."""

    jacobian: Array
    """G, (particles, sensors, steps · noise)."""
    miss: Array
    deviation: Array
    """√R."""
    root: Array
    """C's lower Cholesky factor."""

    @classmethod
    def of(cls, jacobian: Array, gram: Array, miss: Array, variance: Array) -> "Guide":
        variance = np.maximum(variance, _LEAST_VARIANCE * np.einsum("nii->ni", gram))
        covariance = gram.copy()
        np.einsum("nii->ni", covariance)[...] += variance
        return cls(jacobian, miss, np.sqrt(variance), np.linalg.cholesky(covariance))

    def log_evidence(self) -> Array:
        """log N(r; 0, C): how well each particle is placed to meet the reading."""
        return _log_normal(_forward(self.root, self.miss), np.einsum("nii->ni", self.root))

    def steer(self, normals: Array) -> tuple[Array, Array]:
        """Map standard normals (z, ε) to ξ = z + GᵀC⁻¹(r − Gz + √R ε). Also gives r − Gξ."""
        free, error = self._split(normals)
        error = error * self.deviation
        pull = self._solve(self.miss - self._apply(free) + error)
        noise = self._apply_transpose(pull)
        noise += free
        return noise, self.deviation**2 * pull - error

    def potential(self, residual: Array) -> Array:
        """Φ_lin = −log N(r − Gξ; 0, R)."""
        return -_log_normal(residual / self.deviation, self.deviation)

    def leftover_gradient(self, gradient: Array, residual: Array) -> Array:
        """From Φ's gradient in ξ, that of Φ − Φ_lin in the normals."""
        gradient = gradient + self._apply_transpose(residual / self.deviation**2)
        pull = self._solve(self._apply(gradient))
        return np.hstack([gradient - self._apply_transpose(pull), self.deviation * pull])

    def _split(self, normals: Array) -> tuple[Array, Array]:
        width = self.jacobian.shape[2]
        return normals[:, :width], normals[:, width:]

    def _apply(self, noise: Array) -> Array:
        return (self.jacobian @ noise[:, :, None])[:, :, 0]

    def _apply_transpose(self, values: Array) -> Array:
        return (values[:, None] @ self.jacobian)[:, 0]

    def _solve(self, values: Array) -> Array:
        return _backward(self.root, _forward(self.root, values))


def linearise(window: Window, start: Array) -> tuple[Array, Array, Array, Array]:
    """G, GGᵀ and r about zero noise, and which particles have none: theirs are zero."""
    count, sensors = len(start), len(window.sensors)
    calm, pull_back = window.linearise(
        start, np.zeros((count, window.steps, window.model.noise_size))
    )
    jacobian = np.ascontiguousarray(pull_back(np.tile(np.eye(sensors), (count, 1, 1))))
    jacobian = jacobian.reshape(count, sensors, window.steps * window.model.noise_size)
    with np.errstate(over="ignore", invalid="ignore"):
        gram = jacobian @ jacobian.mT
    miss = window.reading - calm.observed
    blind = ~(np.isfinite(calm.potential) & np.isfinite(gram).all(axis=(1, 2)))
    if blind.any():
        jacobian = jacobian.copy()  # the model may have kept it
        jacobian[blind] = gram[blind] = miss[blind] = 0.0
    return jacobian, gram, miss, blind


def _log_normal(whitened: Array, scales: Array) -> Array:
    terms = 0.5 * whitened**2 + np.log(math.sqrt(2 * math.pi) * scales)
    return -terms.sum(axis=1)


# NumPy has no stacked triangular solve, and SciPy's loops over the stack in Python.
def _forward(lower: Array, values: Array) -> Array:
    solution = np.empty(values.shape)
    for i in range(values.shape[1]):
        known = np.vecdot(lower[:, i, :i], solution[:, :i])
        solution[:, i] = (values[:, i] - known) / lower[:, i, i]
    return solution


def _backward(lower: Array, values: Array) -> Array:
    solution = values.copy()
    for i in reversed(range(values.shape[1])):
        solution[:, i] /= lower[:, i, i]
        solution[:, :i] -= lower[:, i, :i] * solution[:, i, None]
    return solution
