"""Weighting particles by their promise, before any of their noise is drawn."""

import numpy as np

from nudgepf import Array, Weights, Window
from nudgepf_guided.survey import Survey

_LEAST_ESS, _FEWEST_ANCESTORS = 0.05, 4
_POWERS = 0.8 ** np.arange(160)


def look_ahead(window: Window, weights: Weights, found: Survey) -> tuple[Weights, Array, float]:
    """Collective. Returns the new weights, the log of the factor by which they overrate each
    local particle, and the ESS that they would have had unflattened.
    """
    log_evidence = found.guide.log_evidence(found.miss)
    promise = _filled_in(weights, window.team.gather(np.where(found.blind, np.nan, log_evidence)))
    ess = ess_after(window, weights, promise)
    least = min(max(_LEAST_ESS, _FEWEST_ANCESTORS / len(promise)), weights.ess / 2)
    if ess < least and not found.exact:
        # An approximation must not be trusted to kill nearly all: the true fit will decide.
        gentle = (p for p in _POWERS if ess_after(window, weights, p * promise) >= least)
        promise = next(gentle, _POWERS[-1]) * promise
    mine = promise[window.team.rows]
    return window.reweigh(weights, mine), mine - log_evidence, ess


def ess_after(window: Window, weights: Weights, log_factors: Array) -> float:
    """The ESS fraction that these factors would leave, or zero if no weight. Collective."""
    ess = weights.times(log_factors).ess if _any_left(weights, log_factors) else 0.0
    return window.team.agreed(np.array([ess]))[0].item()


def _filled_in(weights: Weights, promise: Array) -> Array:
    """A particle that could not be linearised is given the others' mean promise."""
    blind = np.isnan(promise)
    if not blind.any():
        return promise
    usual = 0.0
    if _any_left(weights, promise):
        sighted = weights.times(np.where(blind, -np.inf, 0.0))
        usual = sighted.times(promise).log_evidence - sighted.log_evidence
    return np.where(blind, usual, promise)


def _any_left(weights: Weights, log_factors: Array) -> bool:
    return bool((weights.log + log_factors > -np.inf).any())
