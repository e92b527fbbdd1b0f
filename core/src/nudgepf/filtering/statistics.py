"""Weighted statistics of an ensemble that is spread over ranks."""

from collections.abc import Callable, Sequence

import numpy as np

from nudgepf.arrays import Array
from nudgepf.filtering.weights import Weights
from nudgepf.parallel.team import Team, pieces


def state_moments(team: Team, weights: Weights, state: Array) -> tuple[Array, Array]:
    """The mean and variance of each column. No rank sees another's states."""
    shares = weights.values[team.rows, None]
    terms = state * shares
    mean = team.sum(terms)
    np.subtract(state, mean, out=terms)
    terms *= terms
    terms *= shares
    return mean, team.sum(terms)


def per_sensor(
    team: Team, values: Array, statistics: Callable[[Array, slice], tuple[Array, ...]]
) -> list[Array]:
    """Apply `statistics` to all particles' values, for as many sensors at a time as is cheap."""
    parts = [
        statistics(np.ascontiguousarray(team.gather(values[:, sensors])), sensors)
        for sensors in pieces(values.shape[1], team.size)
    ]
    if len(parts) == 1:
        return list(parts[0])
    return [np.concatenate(blocks, axis=-1) for blocks in zip(*parts, strict=True)]


def average(shares: Array, values: Array) -> Array:
    # Not BLAS, whose rounding depends on its thread count.
    return np.einsum("i,i...->...", shares, values)


def moments(shares: Array, values: Array) -> tuple[Array, Array]:
    mean = average(shares, values)
    squares = values - mean
    squares *= squares
    return mean, average(shares, squares)


def in_order(shares: Array, values: Array) -> tuple[Array, Array, Array]:
    """Each column sorted, with its shares, and the cumulative share at the middle of each."""
    if shares.min() == shares.max():
        ordered, ordered_shares = np.sort(values, axis=0), shares[:, None]
    else:
        order = np.argsort(values, axis=0)
        ordered, ordered_shares = np.take_along_axis(values, order, axis=0), shares[order]
    return ordered, ordered_shares, ordered_shares.cumsum(axis=0) - 0.5 * ordered_shares


def quantiles(shares: Array, values: Array, wanted: Sequence[float]) -> Array:
    """Weighted quantiles of each column, (wanted, columns), linear between the particles."""
    found = np.empty((len(wanted), values.shape[1]))
    if not len(wanted):
        return found
    ordered, _, levels = in_order(shares, values)
    levels, columns = np.broadcast_to(levels, ordered.shape), np.arange(values.shape[1])
    for row, level in zip(found, wanted, strict=True):
        above = (levels < level).sum(axis=0)
        low, high = ((index.clip(0, len(shares) - 1), columns) for index in (above - 1, above))
        part = (level - levels[low]) / np.maximum(levels[high] - levels[low], 1e-300)
        row[:] = ordered[low] + part.clip(0, 1) * (ordered[high] - ordered[low])
    return found
