"""A reading is the sensor's value times exp(σz), with z standard normal.

A value of zero or below can give no positive reading, so its potential is infinite.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Indices
from nudgepf_likelihoods.independent import Independent


class LogNormal(Independent):
    support = "a number above 0"
    domain = (0.0, math.inf)

    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        sigma = self.setting("sigma", sensors)
        constant = np.log(math.sqrt(2 * math.pi) * sigma * reading)
        return 0.5 * (_log_ratio(observed, reading) / sigma) ** 2 + constant

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        slope = _log_ratio(observed, reading) / self.setting("sigma", sensors) ** 2
        with np.errstate(over="ignore"):
            return np.divide(slope, observed, out=np.zeros(slope.shape), where=observed > 0)

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        errors = self.setting("sigma", sensors) * generator.standard_normal(observed.shape)
        return np.maximum(observed, 0.0) * np.exp(errors)

    def outside(self, readings: Array, sensors: Indices) -> NDArray[np.bool_]:
        return readings <= 0


def _log_ratio(observed: Array, reading: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(observed, 0.0)) - np.log(reading)
