"""Choosing among the members in a patch: by their weights as far as is safe, then as Kalman would.

The weights see what is not Gaussian, such as a wave that may be in either of two places.
"""

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Patches

_LEAST_ESS = 0.7  # of the weights, as a fraction; with sparse sensors 0.5 and 0.85 did worse
_HALVINGS = 8  # of the interval in which the weights' power is sought


def choose(misses: Array, patches: Patches) -> Array:
    """The transforms (B, n, n), from misses (B, k, n) that are independent with variance 1."""
    log_weights = -0.5 * (patches.taper[:, None] @ misses**2)[:, 0]
    power, weights = _flattened(log_weights - log_weights.max(axis=1, keepdims=True))
    weighing = equalising(weights)
    return patches.kalman(misses @ weighing.mT, patches.taper * (1 - power)) @ weighing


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


def _flattened(log_weights: Array) -> tuple[Array, Array]:
    """The largest power, up to 1, of each patch's weights that keeps their ESS; and the result."""

    def keeps_ess(power: Array) -> NDArray[np.bool_]:
        weights = np.exp(power * log_weights)
        squares = np.vecdot(weights, weights)[:, None]
        return weights.sum(axis=1, keepdims=True) ** 2 >= _LEAST_ESS * weights.shape[1] * squares

    power = keeps_ess(np.ones((len(log_weights), 1))).astype(float)
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        power += step * (keeps_ess(power + step) & (power < 1))
    weights = np.exp(power * log_weights)
    return power, weights / weights.sum(axis=1, keepdims=True)
