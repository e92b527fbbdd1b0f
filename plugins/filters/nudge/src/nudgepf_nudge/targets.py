"""Stage 2: minimise σ ΣΦ̂ − ESS(Φ̂) over a box, as a search for one number.

With w = exp(−Φ̂), the gradient in Φ̂ᵢ is zero only at wᵢ = κ Σw²/Σw, where κ = (1 + √(1 + 2σ))/2.
That is the same for every i, so each minimum is one common level, clipped to each particle's
bounds. Between two neighbouring bounds the same particles are free, and the condition is a
quadratic in their weight. Comparing these stretches gives the global minimum in O(N log N).
"""

import math

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array

_POWERS = np.array([[-1.0], [-2.0]])
_TINY = np.finfo(float).tiny


def choose_targets(lowest: Array, highest: Array, sigma: float) -> tuple[Array, int]:
    """Each particle's target for Φ̂, and the number of levels compared.

    A particle whose bounds are not finite takes no part, and stays at `lowest`.
    """
    alive = np.isfinite(lowest) & np.isfinite(highest)
    if not alive.any():
        return lowest, 0
    levels, costs = _candidates(lowest[alive], highest[alive], sigma)
    level = levels[costs.argmin()]
    return np.where(alive, np.minimum(np.maximum(level, lowest), highest), lowest), len(levels)


def _candidates(lowest: Array, highest: Array, sigma: float) -> tuple[Array, Array]:
    """The best level in the stretch below each bound, and its cost up to a constant."""
    bounds = np.concatenate([lowest, highest])
    order = bounds.argsort(kind="stable")
    bounds, is_upper = bounds[order], order >= len(lowest)
    # No minimum lies higher: there one weight would be over N times the common one.
    ceiling = highest.min() + math.log(len(lowest))
    count = min(len(bounds), int(bounds.searchsorted(ceiling, side="right")) + 1)
    top = np.minimum(bounds[:count], ceiling)
    width = top - np.concatenate([top[:1], top[:-1]])
    change = np.where(is_upper[:count], -1.0, 1.0)
    free = change.cumsum() - change
    total, squares = _clipped_sums(bounds, is_upper, top)

    # The smaller root of (κ − 1)·free·w² − total·w + κ·squares, with w = 1 at the top.
    kappa = 0.5 * (1 + math.sqrt(1 + 2 * sigma))
    discriminant = np.maximum(total * total - 4 * kappa * (kappa - 1) * free * squares, 0.0)
    root = 2 * kappa * squares / np.maximum(total + np.sqrt(discriminant), _TINY)
    drop = np.minimum(np.log(np.maximum(root, 1.0)), width)
    weight = np.exp(drop)
    ess = (total + free * weight) ** 2 / (squares + free * weight * weight)
    return top - drop, sigma * ((free * width).cumsum() - free * drop) - ess


def _clipped_sums(bounds: Array, is_upper: NDArray[np.bool_], top: Array) -> Array:
    """Σw and Σw² of the particles that sit on a bound in each stretch, with w = 1 at its top."""
    count, logs = len(top), _POWERS * bounds
    lower_ahead = np.logaddexp.accumulate(np.where(is_upper, -np.inf, logs)[:, ::-1], axis=1)
    upper_passed = np.logaddexp.accumulate(np.where(is_upper, logs, -np.inf)[:, : count - 1], 1)
    unit = _POWERS * top
    sums = np.exp(lower_ahead[:, ::-1][:, :count] - unit)
    sums[:, 1:] += np.exp(upper_passed - unit[:, 1:])
    return sums
