"""Each scheme gives particle i a slice of [0, 1) as wide as its weight, and drops points on it.

A particle of weight zero has an empty slice, and the last edge is exactly one, so round-off
can pick neither that particle nor one past the end.
"""

from dataclasses import dataclass

import numpy as np

from nudgepf import Array, Indices, Parameters


@dataclass(frozen=True)
class _Scheme:
    parameters: Parameters


class Systematic(_Scheme):
    def __call__(self, weights: Array, generator: np.random.Generator, /) -> Indices:
        size = len(weights)
        # Evenly spaced points can be counted, which is quicker than searching for them.
        edges = _right_edges(weights)
        edges *= size
        edges += generator.random()
        points_before = edges.astype(np.intp)
        return np.bincount(points_before, minlength=size)[:size].cumsum()


class Stratified(_Scheme):
    def __call__(self, weights: Array, generator: np.random.Generator, /) -> Indices:
        size = len(weights)
        return _hit(weights, (np.arange(size) + generator.random(size)) / size)


class Residual(_Scheme):
    def __call__(self, weights: Array, generator: np.random.Generator, /) -> Indices:
        size = len(weights)
        expected = size * weights
        # Round-off must not turn a sure copy, as with equal weights, into a gamble.
        copies = (expected * (1 + 1e-12)).astype(np.intp)
        if left := size - int(copies.sum()):
            remainders = np.maximum(expected - copies, 0.0)
            copies += np.bincount(_hit(remainders, generator.random(left)), minlength=size)
        return np.repeat(np.arange(size), copies)


class Multinomial(_Scheme):
    def __call__(self, weights: Array, generator: np.random.Generator, /) -> Indices:
        return _hit(weights, np.sort(generator.random(len(weights))))


def _right_edges(weights: Array) -> Array:
    edges = weights.cumsum()
    edges /= edges[-1]
    return edges


def _hit(weights: Array, points: Array) -> Indices:
    inside = np.minimum(points, np.nextafter(1.0, 0.0))
    return np.searchsorted(_right_edges(weights), inside, side="right")
