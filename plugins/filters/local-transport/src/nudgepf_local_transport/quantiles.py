"""Bayes' rule in one dimension, as a map from each member's quantile to the same one after.

Each row is a problem of its own, with a grid of its own, in units of the members' spread.
"""

from collections.abc import Callable

import numpy as np

from nudgepf import Array, Indices

Potential = Callable[[Array, Indices], Array]
"""From values (rows, nodes) and the rows' numbers, −log likelihood at each."""

NODES = 48
_EVEN = np.linspace(0, 1, NODES)
_TAIL = 2.0 ** np.arange(-1, 9)  # further nodes, which find a reading far outside the ensemble
_LARGEST_SHARE = 0.2  # of the mass in one cell: then a bell's width is two cells or more
_STEEP = 2.0  # a fall in log density from a peak to the next node, which may hide a higher peak
_REFINEMENTS = 8  # each narrows the cells round a peak about twentyfold
_FLOOR = -600.0  # log densities stop here, short of underflow


def transport(members: Array, potential: Potential) -> Array:
    """Move standardised members (rows, n). A row whose reading is impossible comes back as NaN."""
    moved, rows = np.empty_like(members), np.arange(len(members))
    width = 1.06 * members.shape[1] ** -0.2  # Silverman's rule
    nodes = _first_nodes(members, 3 * width)
    for refinements in range(_REFINEMENTS + 1):
        prior = _log_density(members[rows], width, nodes)
        logs = np.stack([prior, np.fmax(prior - potential(nodes, rows), -np.inf)])
        logs -= logs.max(axis=2, keepdims=True)
        need, coarse = _need_for_nodes(nodes, logs)
        if refinements == _REFINEMENTS or not coarse.any():
            moved[rows] = _same_quantile(members[rows], nodes, logs)
            break
        done = ~coarse
        moved[rows[done]] = _same_quantile(members[rows[done]], nodes[done], logs[:, done])
        rows, nodes = rows[coarse], _refined(nodes[coarse], need[coarse])
    return moved


def _first_nodes(members: Array, margin: float) -> Array:
    low = members.min(axis=1, keepdims=True) - margin
    high = members.max(axis=1, keepdims=True) + margin
    return np.concatenate([low - _TAIL[::-1], low + (high - low) * _EVEN, high + _TAIL], axis=1)


def _log_density(members: Array, width: float, nodes: Array) -> Array:
    """Gaussian kernels, drawn toward the mean so that the variance stays 1.

    One more kernel is as wide as the whole ensemble. Without its tails, a reading beyond the last
    member would hardly move anything.
    """
    count = members.shape[1]
    centres = members * np.sqrt((1 - width**2) * count / (count - 1))
    gaps = (nodes / width)[:, :, None] - (centres / width)[:, None]
    gaps *= gaps
    gaps *= -0.5
    kernels = np.exp(np.maximum(gaps, _FLOOR, out=gaps), out=gaps).sum(axis=2)
    kernels[kernels < np.exp(_FLOOR / 2)] = 0
    return np.logaddexp(np.log(kernels / width), -0.5 * nodes**2)


def _need_for_nodes(nodes: Array, logs: Array) -> tuple[Array, np.ndarray]:
    """How much each cell wants dividing, and whether each row's grid is still too coarse."""
    rises = logs[..., 1:] - logs[..., :-1]
    mass = np.exp(np.maximum(logs[..., 1:], logs[..., :-1])) * (nodes[:, 1:] - nodes[:, :-1])
    share = mass / mass.sum(axis=2, keepdims=True)
    share = (share * (share.max(axis=2, keepdims=True) > _LARGEST_SHARE)).max(axis=0)
    up, down = rises[1, :, :-1], -rises[1, :, 1:]
    peaks = (np.minimum(up, down) >= 0) & (np.maximum(up, down) > _STEEP)
    share[:, 1:][peaks] = share[:, :-1][peaks] = 1
    return np.sqrt(share), share.max(axis=1) > 0


def _refined(nodes: Array, need: Array) -> Array:
    cells, parts = _locate(_running_share(need), (np.arange(NODES)[None] + 0.5) / NODES)
    return np.sort(np.hstack([nodes, _between(nodes, cells, parts)]), axis=1)


def _same_quantile(members: Array, nodes: Array, logs: Array) -> Array:
    """Both densities are taken as exponential in each cell, which hardly widens a bell."""
    logs = np.maximum(logs, _FLOOR)
    rises = logs[..., 1:] - logs[..., :-1]
    rises[rises == 0] = 1e-100  # so that the formulae below hold in a flat cell too
    growth = np.expm1(rises)
    mass = np.exp(logs[..., :-1]) * growth / rises * (nodes[:, 1:] - nodes[:, :-1])
    before, after = _running_share(mass)
    rows = np.arange(len(members))[:, None]

    cells, parts = _locate(nodes, members)
    parts = np.expm1(parts * rises[0, rows, cells]) / growth[0, rows, cells]
    cells, parts = _locate(after, _between(before, cells, parts))
    parts = np.log1p(parts * growth[1, rows, cells]) / rises[1, rows, cells]
    return _between(nodes, cells, np.minimum(parts, 1))


def _running_share(mass: Array) -> Array:
    total = np.zeros((*mass.shape[:-1], mass.shape[-1] + 1))
    np.cumsum(mass, axis=-1, out=total[..., 1:])
    return total / total[..., -1:]


def _locate(edges: Array, values: Array) -> tuple[Indices, Array]:
    """In each row, the cell that holds each value, and how far through the cell it lies."""
    cells = (edges[:, None, 1:-1] < values[:, :, None]).sum(axis=2)
    rows = np.arange(len(edges))[:, None]
    left = edges[rows, cells]
    return cells, (values - left) / (edges[rows, cells + 1] - left)


def _between(edges: Array, cells: Indices, parts: Array) -> Array:
    rows = np.arange(len(edges))[:, None]
    left = edges[rows, cells]
    return left + parts * (edges[rows, cells + 1] - left)
