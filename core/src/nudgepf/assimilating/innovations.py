"""How a reading sits in the forecast that was made without it. This needs no truth."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.correlated import Correlated
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.filtering.analysis import Forecast
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.statistics import average, in_order, moments, per_sensor, quantiles
from nudgepf.filtering.window import Window

_ENOUGH = 2048  # particles place a reading as finely as any histogram shows


def summarise_forecast(
    window: Window, before: Ensemble, reading: Array, levels: Sequence[float] = ()
) -> Forecast:
    """Use the filter's own forecast if it made one, and else make one."""
    if window.tally.forecast is None:
        window.forecast(before)
    assert window.tally.forecast is not None
    observed, weights = window.tally.forecast
    likelihood: Any = window.parts.likelihood
    if isinstance(likelihood, Correlated):  # each sensor is judged on its own
        likelihood = Gaussian(likelihood.variance, len(reading))
    generator = window.draws("rank").shared()

    def describe(values: Array, block: slice) -> tuple[Array, ...]:
        shares, values = _without_failures(weights.values, values)
        mean, variance = moments(shares, values)
        sensors, read = np.arange(block.start, block.stop), reading[block]
        shares, drawn = _possible_readings(likelihood, shares, values, sensors, generator)
        ties = 0.0 if isinstance(likelihood, Gaussian) else generator.random(len(read))
        rank = average(shares, (drawn < read) + ties * (drawn == read))
        rank[np.isnan(read) | np.isnan(drawn[0])] = np.nan
        if isinstance(likelihood, Gaussian):
            surprise = np.abs(read - mean) / np.sqrt(variance + likelihood.variance[block])
        else:
            surprise = _surprise(drawn, read, rank)
        bands = quantiles(shares, drawn, levels)
        return mean, variance, rank, bands, surprise, _crps(shares, drawn - read)

    mean, variance, rank, bands, surprise, crps = per_sensor(window.team, observed, describe)
    read = ~np.isnan(reading)
    count = np.count_nonzero(read) or math.nan
    rmse = math.sqrt(np.square(reading - mean)[read].sum() / count)
    return Forecast(mean, variance, rank, bands, surprise, rmse, float(crps[read].sum() / count))


def _without_failures(shares: Array, values: Array) -> tuple[Array, Array]:
    if np.isfinite(values).all():
        return shares, values
    sound = np.isfinite(values).all(axis=1)
    if not shares[sound].any():
        return shares, np.full_like(values, np.nan)
    return shares[sound] / shares[sound].sum(), values[sound]


def _possible_readings(
    likelihood: Any, shares: Array, values: Array, sensors: Indices, generator: np.random.Generator
) -> tuple[Array, Array]:
    """A reading drawn for each particle. NaN if the likelihood cannot draw."""
    stride = -(-len(shares) // _ENOUGH)
    if stride > 1 and shares[::stride].any():
        shares, values = shares[::stride] / shares[::stride].sum(), values[::stride]
    if not callable(likelihood.draw) or np.isnan(values[0, 0]):
        return shares, np.full_like(values, np.nan)
    return shares, np.asarray(likelihood.draw(values, sensors, generator), dtype=float)


def _crps(shares: Array, errors: Array) -> Array:
    """E|X − y| − ½ E|X − X'|, over distinct particles, so that a small ensemble is not fined."""
    ordered, ordered_shares, levels = in_order(shares, errors)
    half_gap = (ordered_shares * ordered * (2 * levels - 1)).sum(axis=0)
    same, sizes = float(average(shares, shares)), np.abs(errors)
    # Both terms are over the same pairs, so that uneven weights cannot make it negative.
    uneven = average(shares * (shares - same), sizes)
    distinct = max(1 - same, 0.5)  # a collapsed one earns no credit
    return average(shares, sizes) - (half_gap + uneven) / distinct


def _surprise(drawn: Array, reading: Array, rank: Array) -> Array:
    """The rank as a normal score. Past the last particle it grows slowly: tails may be heavy."""
    from scipy.special import ndtri

    edge = 0.5 / len(drawn)
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    half = np.maximum((high - low) / 2, np.where(reading == np.round(reading), 0.5, 1e-300))
    beyond = np.log(np.maximum(np.abs(reading - (low + high) / 2), half)) - np.log(half)
    # With a hundred particles, 6 is then about as many half ranges from their middle.
    return np.sqrt(ndtri(rank.clip(edge, 1 - edge)) ** 2 + 16 * beyond)
