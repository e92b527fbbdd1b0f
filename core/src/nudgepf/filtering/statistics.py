"""Weighted statistics of an ensemble that is spread over ranks."""

from collections.abc import Callable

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
    return (
        list(parts[0]) if len(parts) == 1 else list(map(np.concatenate, zip(*parts, strict=True)))
    )


def average(shares: Array, values: Array) -> Array:
    # Not BLAS, whose rounding depends on its thread count.
    return np.einsum("i,i...->...", shares, values)


def moments(shares: Array, values: Array) -> tuple[Array, Array]:
    mean = average(shares, values)
    squares = values - mean
    squares *= squares
    return mean, average(shares, squares)
