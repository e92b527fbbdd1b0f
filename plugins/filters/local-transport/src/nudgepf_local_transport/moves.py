"""How a reading moves the members' values at its sensor, and with them whatever is near."""

import math
from typing import Any

import numpy as np

from nudgepf import Array, Indices
from nudgepf_local_transport.colours import Links
from nudgepf_local_transport.quantiles import NODES, transport

_BLOCK = 1 << 16  # numbers at a time, so that they stay in cache
_NO_SPREAD = 1e-13  # of a value's size: below this, the members differ by round-off


def sensor_moves(values: Array, reading: Array, sensors: Indices, likelihood: Any) -> Array:
    """For values (sensors, n), their standardised anomalies and moves: (sensors, scales, 2, n).

    If the likelihood's domain has a floor, as a rate's has, the second scale is the logarithm.
    """
    low, high = likelihood.domain
    moves = np.zeros((len(values), 2 if low > -math.inf else 1, 2, values.shape[1]))
    step = max(1, _BLOCK // (NODES * values.shape[1]))
    with np.errstate(all="ignore"):
        varied = np.flatnonzero(np.ptp(values, axis=1) > _NO_SPREAD * np.abs(values[:, 0]))
        for first in range(0, len(varied), step):
            rows = varied[first : first + step]
            moves[rows] = _moves(values[rows], reading[rows], sensors[rows], likelihood, low, high)
    return moves


def _moves(
    values: Array, reading: Array, sensors: Indices, likelihood: Any, low: float, high: float
) -> Array:
    plain = scale = _standardised(values)
    logged = np.zeros((len(values), 1), dtype=bool)
    if low > -math.inf:
        # Kernels suit the scale on which the members are less skew.
        logarithms = _standardised(np.log(values - low))
        logged = _skew(logarithms[0]) < _skew(plain[0])
        scale = [np.where(logged, *either) for either in zip(logarithms, plain, strict=True)]
    members, mean, spread = scale

    def value_at(nodes: Array, rows: Indices | slice) -> Array:
        scaled = mean[rows] + spread[rows] * nodes
        return np.where(logged[rows], low + np.exp(scaled), scaled) if logged.any() else scaled

    def potential(nodes: Array, rows: Indices) -> Array:
        inside = np.minimum(np.maximum(value_at(nodes, rows), low), high)
        return likelihood.terms(inside.T, reading[rows], sensors[rows]).T

    moved = transport(members, potential)
    # No member goes further out of the domain than one already is.
    least = np.minimum(values.min(axis=1, keepdims=True), low)
    most = np.maximum(values.max(axis=1, keepdims=True), high)
    change = np.minimum(np.maximum(value_at(moved, slice(None)), least), most) - values
    moves = np.stack([plain[0], change / plain[2]], axis=1)[:, None]
    if low == -math.inf:
        return moves
    on_log_scale = np.stack([members, moved - members], axis=1)[:, None]
    return np.hstack([moves, np.where(logged[:, :, None, None], on_log_scale, moves)])


def regress(columns: Array, links: Links, moves: Array) -> None:
    """Move columns (count, n) in place, by their tapered regression on the sensors' values.

    Of two scales each column takes the one that it follows better, so that both a rate and a
    state that is its logarithm move as they should.
    """
    members = columns.shape[1]
    step = max(1, _BLOCK // members)
    for first in range(0, len(links.columns), step):
        part = slice(first, first + step)
        which, sensors, taper = links.columns[part], links.sensors[part], links.taper[part]
        block = columns[which]
        slopes = np.vecdot(moves[sensors, :, 0], (block - block[:, :1])[:, None]) / (members - 1)
        scale = np.abs(slopes).argmax(axis=1)
        block += (taper * slopes[np.arange(len(block)), scale])[:, None] * moves[sensors, scale, 1]
        columns[which] = block


def _standardised(values: Array) -> list[Array]:
    mean = values.mean(axis=1, keepdims=True)
    anomalies = values - mean
    spread = np.sqrt((anomalies**2).sum(axis=1, keepdims=True) / (values.shape[1] - 1))
    return [anomalies / spread, mean, spread]


def _skew(members: Array) -> Array:
    return np.abs((members**3).sum(axis=1, keepdims=True))
