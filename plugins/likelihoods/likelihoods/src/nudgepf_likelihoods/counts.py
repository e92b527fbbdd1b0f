"""Counts. The sensor's value is their mean μ, and one below zero stands for zero.

At μ = 0 a count of zero is certain, and any other impossible.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln, xlog1py, xlogy

from nudgepf import Array, Indices
from nudgepf_likelihoods.independent import Independent

_LARGEST_RATE = 1e18  # NumPy draws counts as 64-bit integers


class _Counts(Independent):
    support = "a whole number, 0 or more"
    domain = (0.0, math.inf)

    def outside(self, readings: Array, sensors: Indices) -> NDArray[np.bool_]:
        return (readings < 0) | (np.floor(readings) < readings)


class Poisson(_Counts):
    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        mean = np.maximum(observed, 0.0)
        return mean - xlogy(reading, mean) + gammaln(reading + 1)

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        return _relative_excess(observed, reading)

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        return _poisson(observed, generator)


class NegativeBinomial(_Counts):
    """A Poisson count whose rate is μ times a gamma variable of mean 1 and variance 1/k."""

    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        mean, k = np.where(observed <= 0, 0.0, observed), self.setting("dispersion", sensors)
        # This form keeps its digits as k grows and the law nears Poisson's.
        constant = np.log(reading + k) + betaln(reading + 1, k)
        with np.errstate(divide="ignore", over="ignore"):
            return k * np.log1p(mean / k) + xlog1py(reading, k / mean) + constant

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        k = self.setting("dispersion", sensors)
        return _relative_excess(observed, reading) * k / (k + np.maximum(observed, 0.0))

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        k = self.setting("dispersion", sensors)
        return _poisson(observed * generator.gamma(k, 1 / k, observed.shape), generator)


def _relative_excess(mean: Array, count: Array) -> Array:
    """(μ − y)/μ, and zero where μ is not positive, as the potential is flat there."""
    with np.errstate(over="ignore"):
        return np.divide(mean - count, mean, out=np.zeros(mean.shape), where=mean > 0)


def _poisson(rate: Array, generator: np.random.Generator) -> Array:
    """NaN stays NaN, and a rate too large to draw from is its own count."""
    usual = rate < _LARGEST_RATE
    return np.where(usual, generator.poisson(np.where(usual, np.maximum(rate, 0.0), 0.0)), rate)
