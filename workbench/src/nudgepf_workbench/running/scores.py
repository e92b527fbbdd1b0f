"""How far an ensemble is from a known truth."""

import math

import numpy as np

from nudgepf.arrays import Array
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.statistics import average, per_sensor
from nudgepf.parallel.team import Team

SCORES = "rmse", "rb", "res", "state_rmse", "spread", "crps"


def state_scores(mean: Array, variance: Array, truth: Array) -> dict[str, float]:
    return {
        "state_rmse": math.sqrt(np.square(mean - truth).sum() / len(mean)),
        "spread": math.sqrt(variance.sum() / len(mean)),
    }


def sensor_scores(team: Team, analysis: Analysis, truth: Array) -> dict[str, float | Array]:
    """`truth` holds the noise-free values at the sensors. Collective."""
    shares = analysis.ensemble.weights.values
    errors = analysis.observed - truth
    distances = team.gather(np.sqrt(np.square(errors).sum(axis=1)))
    crps, rank = per_sensor(team, errors, lambda block, _: _crps_and_rank(shares, block))
    # The relative scores have no meaning where the truth is zero.
    squared_norm = float(np.square(truth).sum()) or math.nan
    unbiased = team.size / (team.size - 1) if team.size > 1 else math.nan
    return {
        "rmse": float(average(shares, distances)) / math.sqrt(squared_norm),
        "rb": np.abs(truth - analysis.observed_mean).sum() / (np.abs(truth).sum() or math.nan),
        "res": unbiased * analysis.observed_variance.sum() / squared_norm,
        "crps": crps.sum() / len(crps),
        "truth_rank": rank,
    }


def _crps_and_rank(shares: Array, errors: Array) -> tuple[Array, Array]:
    """E|X − t| − ½ E|X − X'| for each column, and the weight that lies below the truth."""
    if shares.min() == shares.max():
        ordered, ordered_shares = np.sort(errors, axis=0), shares[:, None]
    else:
        order = np.argsort(errors, axis=0)
        ordered, ordered_shares = np.take_along_axis(errors, order, axis=0), shares[order]
    below = ordered < 0
    level = ordered_shares.cumsum(axis=0) - 0.5 * ordered_shares
    # CRPS is twice the mean pinball loss of the particles, each taken as a quantile.
    crps = 2 * (ordered_shares * ordered * (1 - level - below)).sum(axis=0)
    return crps, (ordered_shares * below).sum(axis=0)
