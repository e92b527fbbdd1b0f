"""From the ensemble at a window's end to its `Analysis`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating import smoothing
from nudgepf.assimilating.intake import Reading
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.statistics import moments, per_sensor, quantiles, state_moments
from nudgepf.filtering.window import Window


def analyse(
    window: Window, ensemble: Ensemble, reading: Reading, levels: Sequence[float], **known: Any
) -> Analysis:
    """`known` holds the attributes that come from none of these."""
    team, tally, weights = window.team, window.tally, ensemble.weights
    mean, variance = state_moments(team, weights, ensemble.state)
    if not (np.isfinite(variance).all() and math.isfinite(weights.log_evidence)):
        raise NudgepfError(
            f"The ensemble is no longer finite after window {window.number} (time "
            f"{known['time']:.10g}). Check the model's parameters, or take a smaller dt."
        )

    def describe(values: Array, _: slice) -> tuple[Array, ...]:
        return *moments(weights.values, values), quantiles(weights.values, values, levels)

    observed, lag = window.observe(ensemble.state), window.parts.smoothing_lag
    observed_mean, observed_variance, observed_quantile = per_sensor(team, observed, describe)
    has_lag = ensemble.past is not None and ensemble.past.shape[1] == lag
    return Analysis(
        window=window.number,
        reading=reading.values,
        rejected=reading.rejected,
        ensemble=ensemble,
        mean=mean,
        variance=variance,
        observed=observed,
        observed_mean=observed_mean,
        observed_variance=observed_variance,
        observed_quantile=observed_quantile,
        ess=tally.lowest_ess or weights.ess,
        failed=tally.failed,
        smoothed=smoothing.smoothed(team, ensemble, window.number, lag) if has_lag else None,
        **known,
    )


def cost_of(window: Window) -> dict[str, int]:
    """What the filter has spent and clipped so far, on all ranks."""
    names = "model_steps", "adjoint_steps", "clipped"
    counts = window.team.total(*(getattr(window.tally, name) for name in names))
    return dict(zip(names, counts, strict=True))
