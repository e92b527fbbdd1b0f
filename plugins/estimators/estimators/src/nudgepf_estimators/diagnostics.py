"""R-hat and effective sample sizes, from draws (chains, draws) of one unknown.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC".
"""

import math

import numpy as np
from scipy.special import ndtri

from nudgepf import Array


def r_hat(draws: Array) -> float:
    """Near one if the halves of all chains agree, both in place and in width."""
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_spread_ratio(_normal_scores(halves)), _spread_ratio(_normal_scores(folded)))


def bulk_size(draws: Array) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def tail_size(draws: Array) -> float:
    """The lesser effective size, of the 5 % and the 95 % quantile."""
    return min(mean_size(1.0 * (draws <= edge)) for edge in np.quantile(draws, [0.05, 0.95]))


def mean_size(draws: Array) -> float:
    return _effective_size(_halves(draws))


def _halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 0.375) / (draws.size + 0.25))[which].reshape(draws.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """Within a chain, and over all of them."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def _spread_ratio(chains: Array) -> float:
    within, overall = _variances(chains)
    return math.sqrt(overall / within) if np.ptp(chains, axis=1).any() else math.inf


def _effective_size(chains: Array) -> float:
    length, (within, overall) = chains.shape[1], _variances(chains)
    if not np.ptp(chains):
        return 1.0
    spectra = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectra) ** 2)[:, :length].mean(axis=0) / length
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1.0
    # Geyer's rule: sums of neighbouring pairs are positive and fall, until noise takes over.
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
