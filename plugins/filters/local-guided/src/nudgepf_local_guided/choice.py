"""Choosing among the members in a patch: by their weights as far as is safe, then as Kalman would.

The weights see what is not Gaussian, such as a wave that may be in either of two places.
"""

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Patches

_LEAST_ESS = 0.7  # of the weights, as a fraction: on SKS, 0.5 and 0.85 did no better
_HALVINGS = 8  # of the interval in which the weights' power is sought
_TINY = 1e-300  # for padding, and for members that are all alike


def choose(misses: Array, patches: Patches) -> Array:
    """The transforms (B, n, n), from misses (B, k, n) that are independent with variance 1."""
    log_weights = -0.5 * (patches.taper[:, None] @ misses**2)[:, 0]
    log_weights -= log_weights.max(axis=1, keepdims=True)
    power = _safe_power(log_weights) * _non_gaussianity(misses, patches.taper)
    weights = np.exp(power * log_weights)
    weighing = equalising(weights / weights.sum(axis=1, keepdims=True))
    left, right = patches.kalman_factors(misses @ weighing.mT, patches.taper * (1 - power))
    return weighing + left @ (right @ weighing)


def equalising(weights: Array) -> Array:
    """Transforms after which equal weights give just the weighted mean and covariance.

    Each member's distance from the weighted mean is scaled by √(n w). The reflection that takes
    √w to the diagonal then centres them again, and keeps their covariance. Equal weights give
    the identity, and like weights give like transforms, as blending needs.
    """
    size, roots = weights.shape[1], np.sqrt(weights)
    normal = roots + size**-0.5
    scaled = roots[:, :, None] * (np.eye(size) - weights[:, None])
    along = 2 * (normal[:, None] @ scaled) / np.vecdot(normal, normal)[:, None, None]
    return weights[:, None] + size**0.5 * (scaled - normal[:, :, None] * along)


def _safe_power(log_weights: Array) -> Array:
    """The largest power, up to 1, of each patch's weights that keeps their ESS, (B, 1)."""

    def keeps_ess(power: Array) -> NDArray[np.bool_]:
        weights = np.exp(power * log_weights)
        squares = np.vecdot(weights, weights)[:, None]
        return weights.sum(axis=1, keepdims=True) ** 2 >= _LEAST_ESS * weights.shape[1] * squares

    power = keeps_ess(np.ones((len(log_weights), 1))).astype(float)
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        power += step * (keeps_ess(power + step) & (power < 1))
    return power


def _non_gaussianity(misses: Array, taper: Array) -> Array:
    """Jarque and Bera's skewness² + excess kurtosis² / 4, averaged over a patch, up to 1.

    Equalising keeps two moments but bends the rest, which misleads the next window's weights.
    This falls to zero in a large Gaussian ensemble, and so leaves the Kalman step, which is exact.
    """
    anomalies = misses - misses.mean(axis=2, keepdims=True)
    size = misses.shape[2]
    scores = anomalies / np.sqrt(np.vecdot(anomalies, anomalies) / size + _TINY)[:, :, None]
    squares = scores**2
    skewness, kurtosis = np.vecdot(squares, scores) / size, np.vecdot(squares, squares) / size
    total = np.vecdot(taper, skewness**2 + (kurtosis - 3) ** 2 / 4)
    return np.minimum(total / (taper.sum(axis=1) + _TINY), 1)[:, None]
