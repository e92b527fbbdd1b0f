"""How a reading sits in the forecast that was made without it. This needs no truth."""

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.filtering.analysis import Forecast
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.statistics import average, moments, per_sensor
from nudgepf.filtering.window import Window


def summarise_forecast(window: Window, before: Ensemble, reading: Array) -> Forecast:
    """Use the filter's own forecast if it made one, and else make one."""
    if window.tally.forecast is None:
        window.forecast(before)
    assert window.tally.forecast is not None
    observed, weights = window.tally.forecast
    likelihood = window.parts.likelihood
    errors = window.draws("rank").shared()

    def describe(values: Array, sensors: slice) -> tuple[Array, Array, Array]:
        shares, values = _without_failures(weights.values, values)
        rank = np.full(values.shape[1], np.nan)
        if isinstance(likelihood, Gaussian):
            rank = _rank(shares, values, reading[sensors], likelihood.variance[sensors], errors)
        return *moments(shares, values), rank

    return Forecast(*per_sensor(window.team, observed, describe))


def _without_failures(shares: Array, values: Array) -> tuple[Array, Array]:
    if np.isfinite(values).all():
        return shares, values
    sound = np.isfinite(values).all(axis=1)
    if not shares[sound].any():
        return shares, np.full_like(values, np.nan)
    return shares[sound] / shares[sound].sum(), values[sound]


def _rank(
    shares: Array, values: Array, reading: Array, variance: Array, errors: np.random.Generator
) -> Array:
    # Two thousand particles place a reading as finely as any histogram shows.
    stride = -(-len(shares) // 2048)
    if stride > 1 and shares[::stride].any():
        shares, values = shares[::stride] / shares[::stride].sum(), values[::stride]
    below = values + np.sqrt(variance) * errors.standard_normal(values.shape) < reading
    return np.where(np.isnan(reading), np.nan, average(shares, below.astype(float)))
