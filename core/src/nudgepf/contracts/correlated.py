"""Gaussian errors that are correlated between sensors."""

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, Indices, numbers_in, times_rows
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.errors import NudgepfError


class Correlated:
    def __init__(self, covariance: Array, sensor_count: int) -> None:
        if covariance.shape != (sensor_count, sensor_count):
            raise NudgepfError(
                f"observations.variance is a matrix of shape {covariance.shape}, but the model has "
                f"{sensor_count} sensors. Give it a row and a column for each."
            )
        self.covariance = covariance.copy()
        self.variance = Gaussian(np.diag(covariance), sensor_count).variance
        self._deviation = np.sqrt(self.variance)
        self._correlation = covariance / np.outer(self._deviation, self._deviation)
        symmetric = np.allclose(self._correlation, self._correlation.T, rtol=0, atol=1e-9)
        if not symmetric or np.linalg.eigvalsh(self._correlation)[0] < 1e-12:
            raise NudgepfError(
                "observations.variance is not a covariance matrix. It must be symmetric and "
                "positive definite: check that no correlation reaches 1."
            )
        self._last: tuple[bytes, Array, Gaussian] | None = None

    def decorrelated(self, sensors: Indices) -> tuple[Array, Gaussian]:
        """A matrix that makes these sensors' errors independent, and their likelihood after it.

        Its determinant is one, so densities are unchanged. It comes from the symmetric root,
        which keeps each value near its own sensor.
        """
        if self._last is None or self._last[0] != sensors.tobytes():
            values, vectors = np.linalg.eigh(self._correlation[np.ix_(sensors, sensors)])
            typical = np.exp(np.log(values).mean())
            root = (vectors * np.sqrt(typical / values)) @ vectors.T
            mixing = root * np.outer(self._deviation[sensors], 1 / self._deviation[sensors])
            independent = Gaussian(typical * self.variance, len(self.variance))
            self._last = sensors.tobytes(), mixing, independent
        return self._last[1:]

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        mixing, independent = self.decorrelated(sensors)
        return independent.potential(times_rows(mixing, observed - reading), 0 * reading, sensors)

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        mixing, independent = self.decorrelated(sensors)
        misses = times_rows(mixing, observed - reading)
        return times_rows(mixing.T, misses / independent.variance[sensors])

    def errors(self, normals: Array) -> Array:
        """Rows of standard normals for all sensors, turned into their errors."""
        return times_rows(np.linalg.cholesky(self._correlation), normals) * self._deviation


def gaussian_errors(variance: ArrayLike, sensor_count: int) -> Gaussian | Correlated:
    """From one variance, one for each sensor, or a covariance matrix."""
    values = numbers_in("variance", variance)
    if values.ndim < 2:
        return Gaussian(values, sensor_count)
    errors = Correlated(values, sensor_count)
    is_diagonal = np.count_nonzero(values) == sensor_count
    return Gaussian(errors.variance, sensor_count) if is_diagonal else errors
