"""How a reading sits in the forecast that was made without it. This needs no truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.filtering.analysis import Forecast
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.statistics import average, in_order, moments, per_sensor, quantiles
from nudgepf.filtering.window import Window

_ENOUGH = 2048  # particles place a reading as finely as any histogram shows
_MOST_DRAWS = 1 << 17  # for the bands of a block of sensors: about ten milliseconds' work


@dataclass(frozen=True)
class Scatter:
    """Gaussian errors, each sensor's on its own, before the reading is known.

    The relative part is of the forecast: were it of the reading, an outlier would excuse itself.
    """

    variance: Array
    relative_sd: float

    def about(self, mean: Array, variance: Array, sensors: Indices | slice) -> Array:
        """The variance of a reading, from the moments of its noise-free value."""
        total = variance + self.variance[sensors]
        return total + self.relative_sd**2 * (mean**2 + variance) if self.relative_sd else total

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        variance = self.variance[sensors]
        if self.relative_sd:
            variance = variance + (self.relative_sd * observed) ** 2
        return observed + np.sqrt(variance) * generator.standard_normal(observed.shape)


def summarise_forecast(
    window: Window, before: Ensemble, reading: Array, errors: Any, levels: Sequence[float] = ()
) -> Forecast:
    """Use the filter's own forecast if it made one, and else make one."""
    if window.tally.forecast is None:
        window.forecast(before)
    assert window.tally.forecast is not None
    observed, weights = window.tally.forecast
    generator = window.draws("rank").shared()

    def describe(values: Array, block: slice) -> tuple[Array, ...]:
        shares, values = _without_failures(weights.values, values)
        mean, variance = moments(shares, values)
        sensors, read = np.arange(block.start, block.stop), reading[block]
        bands = np.empty((0, len(read)))
        if levels:  # many errors for each particle, or the bands would shake with the draws
            copies = max(1, min(_ENOUGH // len(shares), _MOST_DRAWS // values.size))
            many = np.tile(shares / copies, copies), np.tile(values, (copies, 1))
            own = window.draws("bands").shared()
            bands = quantiles(*_possible_readings(errors, *many, sensors, own), levels)
        shares, drawn = _possible_readings(errors, shares, values, sensors, generator)
        ties = 0.0 if isinstance(errors, Scatter) else generator.random(len(read))
        rank = average(shares, (drawn < read) + ties * (drawn == read))
        rank[np.isnan(read) | np.isnan(drawn[0])] = np.nan
        if isinstance(errors, Scatter):
            surprise = deviations(read - mean, errors.about(mean, variance, block))
        else:
            surprise = _surprise(drawn, read, rank)
        return mean, variance, rank, bands, surprise, _crps(shares, drawn - read)

    mean, variance, rank, bands, surprise, crps = per_sensor(window.team, observed, describe)
    read = ~np.isnan(reading)
    count = np.count_nonzero(read) or math.nan
    rmse = math.sqrt(np.square(reading - mean)[read].sum() / count)
    return Forecast(mean, variance, rank, bands, surprise, rmse, float(crps[read].sum() / count))


def deviations(miss: Array, variance: Array) -> Array:
    # The variance is zero for a forecast of exactly zero with relative errors alone.
    return np.abs(miss) / np.sqrt(np.maximum(variance, 1e-100))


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
    """The rank as a normal score, whose mean square is then about one at any ensemble size.

    One reading in ten lies past the last of twenty particles, and tails may be heavy. So only
    from twice their half range on does it grow further, and slowly.
    """
    from scipy.special import ndtri

    score = ndtri((rank * len(drawn) + 0.5) / (len(drawn) + 1))
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    width = np.maximum(high - low, np.where(reading == np.round(reading), 1.0, 1e-300))
    beyond = np.log(np.maximum(np.abs(reading - (low + high) / 2), width)) - np.log(width)
    # With a hundred particles, 6 is then about as many half ranges from their middle.
    return np.sqrt(score**2 + 25 * beyond)
