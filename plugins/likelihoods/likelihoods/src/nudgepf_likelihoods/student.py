"""A reading is the sensor's value plus `scale` times a Student-t variable."""

import math

import numpy as np
from scipy.special import betaln

from nudgepf import Array, Indices
from nudgepf_likelihoods.independent import Independent


class Student(Independent):
    domain = (-math.inf, math.inf)

    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        degrees, width = self._shape(sensors)
        with np.errstate(over="ignore"):
            misfit = np.log1p(((observed - reading) / width) ** 2)
        return 0.5 * (degrees + 1) * misfit + (np.log(width) + betaln(0.5, 0.5 * degrees))

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        degrees, width = self._shape(sensors)
        error = observed - reading
        with np.errstate(over="ignore"):
            return (degrees + 1) * (error / (width**2 + error**2))

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        errors = generator.standard_t(self.setting("degrees", sensors), observed.shape)
        return observed + self.setting("scale", sensors) * errors

    def _shape(self, sensors: Indices) -> tuple[Array, Array]:
        """ν, and √ν times the scale."""
        degrees = self.setting("degrees", sensors)
        return degrees, np.sqrt(degrees) * self.setting("scale", sensors)
