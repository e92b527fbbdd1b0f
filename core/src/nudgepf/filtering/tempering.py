"""The tempering ladder: bring a potential in by degrees."""

import math

import numpy as np

from nudgepf.arrays import Array
from nudgepf.filtering.diversity import watch_moves
from nudgepf.filtering.ensemble import Paths
from nudgepf.filtering.jitter import Jitter
from nudgepf.filtering.weights import Weights


def temper(
    weights: Weights, paths: Paths, jitter: Jitter, theta: float = 0.0
) -> tuple[Weights, Paths, int]:
    """Raise the potential's share from `theta` to 1, resampling and jittering after each rise.

    Returns the weights, the paths and the number of rounds. Collective.
    """
    window, settings = jitter.window, jitter.parameters
    rounds = 0
    while theta < 1.0:
        rounds += 1
        potential = window.team.gather(paths.potential)
        rise = rest = 1.0 - theta
        if jitter.can_move:  # else more rounds would only lose more particles
            rise = largest_rise(weights, potential, rest, settings.target_ess)
            rise = window.team.agreed(np.array([rise]))[0].item()
        if rise < rest and rounds == settings.max_rounds:
            rise = rest
            window.warn(
                f"Tempering hit its cap of {rounds} rounds, and took the rest in one rise. "
                "Raise filter.max_rounds, or check the readings and their variance."
            )
        theta = 1.0 if rise == rest else theta + rise
        weights = window.reweigh_all(weights, -rise * potential)
        weights, paths = window.resample_paths(weights, paths)
        paths = jitter(paths, theta)
    if jitter.can_move:
        watch_moves(window, paths.noise, jitter.record.get("acceptance", math.nan))
    return weights, paths, rounds


def largest_rise(weights: Weights, potential: Array, limit: float, target_ess: float) -> float:
    """The largest rise, up to `limit`, that keeps the ESS at its target.

    The ESS is taken relative to the incoming weights of the particles that are still alive,
    so it starts at one and falls steadily.
    """
    from scipy.optimize import brentq

    alive = np.isfinite(potential) & (weights.values > 0)
    if not alive.any():
        return limit
    shares = weights.values[alive] / weights.values[alive].sum()
    excess = potential[alive] - potential[alive].min()

    def margin(log_rise: float) -> float:
        factors = np.exp(-math.exp(log_rise) * excess)
        weighted = shares * factors
        return float(weighted.sum() ** 2 / (weighted * factors).sum()) - target_ess

    if margin(math.log(limit)) >= 0:
        return limit
    # No factor of this rise is under √target, so it is surely small enough.
    safe = -0.5 * math.log(target_ess) / float(excess.max())
    return min(limit, math.exp(brentq(margin, math.log(safe), math.log(limit), xtol=1e-6)))
