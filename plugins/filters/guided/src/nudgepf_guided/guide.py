"""The Gaussian that a window's noise would follow, given the reading, if the model were linear.

With observed values h(0) + Gξ and error variance R, the miss r = y − h(0) has covariance
C = GGᵀ + R. Every product here is taken particle by particle, so none depends on the batch.
"""

import math
from typing import NamedTuple

import numpy as np

from nudgepf import Array

_LEAST_VARIANCE = 1e-13  # as a share of GGᵀ's diagonal: any less, and C may not factorise


class Guide(NamedTuple):
    """A row for each particle, or one for all. Any G and R give exact weights; good ones, even."""

    jacobian: Array
    """G, (rows, sensors, steps · noise)."""
    deviation: Array
    """√R."""
    root: Array
    """C's lower Cholesky factor."""

    @classmethod
    def of(cls, jacobian: Array, variance: Array) -> "Guide":
        covariance = jacobian @ jacobian.mT
        diagonal = np.einsum("nii->ni", covariance)
        variance = np.maximum(variance, _LEAST_VARIANCE * diagonal)
        diagonal += variance
        return cls(
            jacobian, np.sqrt(variance), np.linalg.cholesky(covariance).astype(float, copy=False)
        )

    def log_evidence(self, miss: Array) -> Array:
        """log N(r; 0, C): how well each particle is placed to meet the reading."""
        return _log_normal(_forward(self.root, miss), np.einsum("nii->ni", self.root))

    def steer(self, miss: Array, normals: Array) -> tuple[Array, Array]:
        """Map standard normals (z, ε) to ξ = z + GᵀC⁻¹(r − Gz + √R ε). Also gives r − Gξ."""
        width = self.jacobian.shape[2]
        free, error = normals[:, :width], normals[:, width:] * self.deviation
        pull = self._solve(miss - self._apply(free) + error)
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

    def _apply(self, noise: Array) -> Array:
        return (self.jacobian @ noise[:, :, None])[:, :, 0]

    def _apply_transpose(self, values: Array) -> Array:
        return (values[:, None] @ self.jacobian)[:, 0]

    def _solve(self, values: Array) -> Array:
        return _backward(self.root, _forward(self.root, values))


def _log_normal(whitened: Array, scales: Array) -> Array:
    with np.errstate(over="ignore"):
        terms = 0.5 * whitened**2 + np.log(math.sqrt(2 * math.pi) * scales)
    return -terms.sum(axis=1)


# NumPy has no stacked triangular solve, and SciPy's loops over the stack in Python.
# Particles run along the last axis here, so that each operation is one long loop.
def _forward(lower: Array, values: Array) -> Array:
    matrix, solution = lower.transpose(1, 2, 0), values.T.copy()
    for i, row in enumerate(solution):
        row /= matrix[i, i]
        solution[i + 1 :] -= matrix[i + 1 :, i] * row
    return solution.T.copy()


def _backward(lower: Array, values: Array) -> Array:
    return _forward(lower.mT[:, ::-1, ::-1], values[:, ::-1])[:, ::-1]
