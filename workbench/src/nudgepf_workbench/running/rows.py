"""What is recorded of each window, and the totals that make up a run's summary."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf_workbench.storage.history import Column

Row: TypeAlias = dict[str, float | Array]

_ALWAYS = [
    Column("time", None, "model time at the end of the window"),
    Column("step", None, "model steps since the start"),
    Column("mean", "state", "weighted mean of the ensemble"),
    Column("variance", "state", "weighted variance of the ensemble"),
    Column("ess", None, "lowest ESS fraction before any resampling in the window"),
    Column("log_evidence", None, "log density of all readings so far"),
    Column("observation", "sensor", "the reading; NaN where missing"),
    Column("observed_mean", "sensor", "the ensemble's mean at the sensors"),
    Column("observed_variance", "sensor", "the ensemble's variance at the sensors"),
    Column("failed", None, "particles that got weight zero because their solve failed"),
    Column("model_steps", None, "steps of one particle, over all that the filter ran"),
    Column("adjoint_steps", None, "steps of one adjoint sweep, over all that the filter ran"),
]
_INNOVATIONS = [
    Column("forecast_mean", "sensor", "mean at the sensors, before the reading"),
    Column("forecast_variance", "sensor", "variance at the sensors, before the reading"),
    Column("observation_rank", "sensor", "share of the forecast, with errors, below the reading"),
]
_WITH_TRUTH = [
    Column("truth", "state", "the true state"),
    Column("truth_observed", "sensor", "the truth's noise-free values at the sensors"),
    Column("truth_rank", "sensor", "share of the ensemble below the truth"),
    Column("rmse", None, "mean distance of a particle from the truth at the sensors, relative"),
    Column("rb", None, "relative bias at the sensors"),
    Column("res", None, "relative ensemble spread at the sensors"),
    Column("state_rmse", None, "root mean square of the mean's error"),
    Column("spread", None, "root mean ensemble variance"),
    Column("crps", None, "continuous ranked probability score, averaged over the sensors"),
]
_ADDED_UP = "seconds", "model_steps", "adjoint_steps", "failed"
# What else results.nc and summary.json hold.
_RESERVED = (
    *("ensemble", "weight", "state", "sensor", "particle", "axis", "date", "field", "position"),
    *("sensor_name", "sensor_position", "observation_variance"),
    *("snapshot", "snapshot_time", "snapshot_weight", "snapshot_ensemble"),
    *("format_version", "windows", "warnings", "settings", "plugins"),
)


def columns(records: Mapping[str, str], innovations: bool, truth: bool) -> list[Column]:
    taken = {column.name for column in _ALWAYS + _INNOVATIONS + _WITH_TRUTH}
    taken |= {*_ADDED_UP, *_RESERVED}
    for name in records:
        if name in taken or not name.isidentifier():
            raise NudgepfError(f"A filter may not record '{name}'. Give it another plain name.")
    recorded = [Column(name, None, meaning) for name, meaning in records.items()]
    return _ALWAYS + recorded + _INNOVATIONS * innovations + _WITH_TRUTH * truth


def row_of(analysis: Analysis, step: int, mean: Array, variance: Array) -> Row:
    """`mean` and `variance` are of the whole state."""
    row: Row = {
        **analysis.record,
        "time": analysis.time,
        "step": step,
        "mean": mean,
        "variance": variance,
        "ess": analysis.ess,
        "log_evidence": analysis.log_evidence,
        "observation": analysis.reading,
        "observed_mean": analysis.observed_mean,
        "observed_variance": analysis.observed_variance,
        **{name: getattr(analysis, name) for name in _ADDED_UP},
    }
    if analysis.forecast is not None:
        row["forecast_mean"] = analysis.forecast.mean
        row["forecast_variance"] = analysis.forecast.variance
        row["observation_rank"] = analysis.forecast.rank
    return row


@dataclass
class Totals:
    """Running sums over the windows, so that a summary needs no history."""

    averaged: list[str]
    sums: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        for name in (*_ADDED_UP, *self.averaged):
            value = float(row.get(name, math.nan))
            if math.isfinite(value):
                self.sums[name] = self.sums.get(name, 0.0) + value
                self.counts[name] = self.counts.get(name, 0) + 1

    def summary(self) -> dict[str, Any]:
        """A mean over no windows at all is None, since JSON has no NaN."""
        means = {
            name: self.sums[name] / self.counts[name] if name in self.counts else None
            for name in self.averaged
        }
        whole = {name: int(self.sums[name]) for name in _ADDED_UP if name != "seconds"}
        return {**means, "seconds": self.sums["seconds"], **whole}
