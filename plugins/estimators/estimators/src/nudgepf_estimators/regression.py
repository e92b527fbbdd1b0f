"""Fitting a local quadratic to noisy runs.

Cubic terms are fitted too, shrunk as far as the runs allow, and then set aside. Without them a
skewed likelihood would shift the peak, by an amount that no number of runs would reduce.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from nudgepf import Array
from nudgepf_estimators.region import Region

_FULL_WEIGHT, _NO_WEIGHT = 1.6, 2.8  # distances from the centre; a region's own runs end at 1.35
_MOST_FOR_CUBIC = 12  # unknowns; beyond this the cubic terms outnumber any affordable runs
_DEGREES = 5.0  # of the Student's t for residuals: a filter that loses track gives an outlier
_PASSES = 6
_DRAWS = 200  # these give an error to 5 %


@dataclass(frozen=True)
class Quadratic:
    """height + slope·z − ½ z·curvature·z, in a region's coordinates."""

    height: float
    slope: Array
    curvature: Array
    slope_draws: Array
    """Other slopes, (draws, unknowns), and curvatures that would fit the runs as well."""
    curvature_draws: Array
    scatter: float
    """The standard deviation of the runs about the fit."""
    support: float
    """How many runs it rests on, for each coefficient."""

    def at(self, z: Array) -> Array:
        return self.height + z @ self.slope - 0.5 * np.sum(z @ self.curvature * z, axis=-1)


def coefficient_count(unknowns: int) -> int:
    return (unknowns + 1) * (unknowns + 2) // 2


def fit_quadratic(
    region: Region, points: Array, values: Array, noise: float, generator: np.random.Generator
) -> Quadratic:
    """`noise` is a first guess at the runs' standard deviation. Failed runs are left out."""
    distance = region.distance(points)
    sound = np.isfinite(values)
    fewest = np.sort(distance[sound])[: len(region.centre) + 2]
    used = sound & (distance <= max(_NO_WEIGHT, fewest[-1]))
    z, top = region.local(points[used]), values[used].max()
    drops = top - values[used]
    weights = 1 / (1 + (distance[used] / _FULL_WEIGHT) ** 8)
    # Far down a cliff neither the quadratic nor the noise is what it is near the top.
    usual = max(float(np.median(drops[weights >= min(0.5, weights.max())])), 2 * noise, 1e-3)
    weights *= (2.5 * usual / np.maximum(drops, 2.5 * usual)) ** 3

    size = z.shape[1]
    pairs = np.triu_indices(size)
    squares = -z[:, pairs[0]] * z[:, pairs[1]] * np.where(pairs[0] == pairs[1], 0.5, 1.0)
    # A bowl of the region's own shape stands in for whatever the runs leave open.
    bowl = -0.5 * np.sum(z**2, axis=1)
    terms = np.column_stack([np.ones(len(z)), z, bowl, squares])
    widths = usual * np.concatenate([[100.0], np.full(size + 1, 10.0), np.ones(len(pairs[0]))])
    mean, covariance, scatter = _regress(terms, widths, _cubes(z), -drops, weights, noise)

    spread, directions = np.linalg.eigh(covariance)
    jolts = generator.standard_normal((_DRAWS, len(mean))) * np.sqrt(spread.clip(0))
    fits = np.vstack([mean, mean + jolts @ directions.T])
    slopes, curvatures = fits[:, 1 : size + 1], np.zeros((len(fits), size, size))
    curvatures[:, pairs[0], pairs[1]] = curvatures[:, pairs[1], pairs[0]] = fits[:, size + 2 :]
    curvatures += fits[:, size + 1, None, None] * np.eye(size)
    support = float(weights.sum()) / coefficient_count(size)
    return Quadratic(
        float(top + mean[0]), slopes[0], curvatures[0], slopes[1:], curvatures[1:], scatter, support
    )


def _cubes(z: Array) -> Array:
    size = z.shape[1]
    if size > _MOST_FOR_CUBIC:
        return z**3
    triples = np.array(list(combinations_with_replacement(range(size), 3)))
    return z[:, triples[:, 0]] * z[:, triples[:, 1]] * z[:, triples[:, 2]]


def _regress(
    terms: Array, widths: Array, cubes: Array, values: Array, weights: Array, noise: float
) -> tuple[Array, Array, float]:
    """The mean and covariance of the terms' coefficients, and the residuals' deviation.

    Coefficients have normal priors of the given widths. That of the cubes, and the deviation,
    are learnt by MacKay's updates, between which outliers lose weight.
    """
    kept, design = terms.shape[1], np.hstack([terms, cubes])
    least = 1e-4 * widths.min()  # keeps the equations solvable if the runs have no noise
    widest_cubic = 0.3 * widths.min() / np.sqrt(np.mean(np.sum(cubes**2, axis=1)) + 1)
    scatter, cubic, trust = max(noise, 0.1 * widths.min()), widest_cubic, np.ones(len(values))
    for _ in range(_PASSES):
        prior = np.concatenate([widths, np.full(cubes.shape[1], cubic)])
        root = np.sqrt(weights * trust) / scatter
        scaled = design * prior * root[:, None]
        inverse = np.linalg.inv(scaled.T @ scaled + np.eye(len(prior)))
        mean = prior * (inverse @ (scaled.T @ (root * values)))
        learnt = 1 - np.diag(inverse)
        misses = weights * (values - design @ mean) ** 2
        # The guess counts as two runs, and so decides when the fit has no runs to spare.
        spare = max(weights.sum() - learnt.sum(), 0.0)
        scatter = max(np.sqrt((trust @ misses + 2 * noise**2) / (spare + 2)), least)
        trust = np.minimum(1.0, (_DEGREES + 4) / (_DEGREES + misses / scatter**2))
        found = np.sqrt((mean[kept:] @ mean[kept:]) / max(learnt[kept:].sum(), 1e-9))
        cubic = float(np.clip(found, 1e-3 * widest_cubic, widest_cubic))
    return mean[:kept], inverse[:kept, :kept] * np.outer(widths, widths), float(scatter)
