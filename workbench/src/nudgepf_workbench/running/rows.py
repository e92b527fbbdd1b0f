"""What is recorded of each window, and the figures that make up a run's summary."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.assimilation import Assimilation
from nudgepf.contracts.model import own_slice
from nudgepf.filtering.analysis import Analysis, Smoothed
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.readings import Readings
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running import columns, scores
from nudgepf_workbench.running.totals import Totals

Row: TypeAlias = dict[str, Any]
"""By column: a number or an array."""

ROOTS = "forecast_rmse", "held_out_rmse"
"""These are averaged as squares: with one sensor, a plain mean would be of absolute errors."""

_AVERAGED = (
    "ess",
    *scores.SCORES,
    "forecast_rmse",
    "forecast_crps",
    "held_out_rmse",
    "smoothed_rmse",
)
_AS_THEY_ARE = (
    *("time", "ess", "log_evidence", "seconds", "model_steps", "adjoint_steps", "failed"),
    *("observed_mean", "observed_variance", "observed_quantile", "rejected", "clipped"),
)


class Rows:
    """The rows of one run. Every rank calls every method."""

    def __init__(
        self,
        assimilation: Assimilation,
        ranks: Ranks,
        experiment: Experiment,
        readings: Readings,
        held_out: Sequence[int],
    ) -> None:
        self._assimilation, self._ranks, self._windows = assimilation, ranks, readings.windows
        self._model, self._records = assimilation.parts.model, assimilation.filter.records
        innovations, has_truth = experiment.output.innovations, readings.has_truth
        self.lag, self.quantiles = experiment.output.smoothing_lag, experiment.output.quantiles
        self.held_out = np.array(held_out, dtype=np.intp)
        self.columns = columns.with_records(
            columns.ALWAYS
            + (columns.INNOVATIONS + columns.FORECAST_SCORES) * innovations
            + (columns.QUANTILES + columns.FORECAST_QUANTILES * innovations) * bool(self.quantiles)
            + columns.WITH_TRUTH * has_truth
            + (columns.SMOOTHED + columns.SMOOTHED_SCORE * has_truth) * bool(self.lag)
            + columns.HELD_OUT * bool(len(held_out))
            + columns.VARYING_ERRORS * readings.errors.vary
            + columns.REJECTED * (experiment.observations.reject_beyond is not None)
            + columns.CLIPPED * (getattr(self._model, "bounds", None) is not None),
            self._records,
        )
        self.sizes = {"state": int(self._model.state_size), "sensor": int(self._model.sensor_count)}
        self.sizes |= {"quantile": len(self.quantiles)} if self.quantiles else {}
        ours = [column.name for column in self.columns if column.name not in self._records]
        self.totals = Totals(
            averaged=[*(name for name in ours if name in _AVERAGED), *self._records],
            roots=[name for name in ours if name in ROOTS],
            counted=[name for name in ours if name in ("rejected", "clipped")],
        )
        self.truths: dict[int, Array] = {}
        """By window: those that the smoother has yet to be scored against."""

    def take(self, analysis: Analysis, truth: Array | None, variance: Array | None) -> Row:
        """`variance` is that of this window's readings, if errors vary."""
        row: Row = {name: getattr(analysis, name) for name in _AS_THEY_ARE}
        step = self._assimilation.progress.step
        row.update(self._moments(analysis), step=step, observation=analysis.reading)
        row["clipped"] = self._ranks.over_mesh(self._model, analysis.clipped)
        if variance is not None:
            row["reading_variance"] = variance.diagonal() if variance.ndim == 2 else variance
        if (forecast := analysis.forecast) is not None:
            for name in ("mean", "variance", "quantile", "rmse", "crps"):
                row[f"forecast_{name}"] = getattr(forecast, name)
            row["observation_rank"] = forecast.rank
        if truth is not None:
            row.update(self._against_truth(analysis, row, truth))
        shares = self._score_by_readings(analysis, row)
        for name in self._records:
            row[name] = analysis.record.get(name, math.nan)
            shares.pop(name, None)
        if analysis.window <= self._windows:
            self.totals.add({**row, "rejected": np.sum(row["rejected"])}, shares)
        if analysis.smoothed is not None:
            row.update(self._smoothed(analysis.smoothed, self.totals))
            self.truths.pop(analysis.smoothed.window, None)
        return row

    def pending(self, totals: Totals | None = None) -> Iterator[Row]:
        """The late columns of the last windows, as far as the readings go."""
        for smoothed in self._assimilation.smoothed():
            yield self._smoothed(smoothed, totals)

    def summary(self) -> dict[str, Any]:
        totals = copy.deepcopy(self.totals)
        if self.truths:
            for _ in self.pending(totals):
                pass
        return totals.summary()

    def _moments(self, of: Analysis | Smoothed) -> Row:
        mean, variance = (self._ranks.whole(self._model, x) for x in (of.mean, of.variance))
        return {"mean": mean, "variance": variance}

    def _against_truth(self, analysis: Analysis, row: Row, truth: Array) -> Row:
        if self.lag:
            self.truths[analysis.window] = truth
        observed = self._model.observe(own_slice(self._model, truth)[None])[0]
        return {
            "truth": truth,
            "truth_observed": observed,
            **scores.state_scores(row["mean"], row["variance"], truth),
            **scores.sensor_scores(self._assimilation.parts.team, analysis, observed),
        }

    def _score_by_readings(self, analysis: Analysis, row: Row) -> dict[str, int]:
        """Returns how many readings each score is of, so that every reading counts alike."""
        read = int(np.count_nonzero(~np.isnan(analysis.reading)))
        shares = {"forecast_rmse": read, "forecast_crps": read}
        if len(self.held_out):
            misses = (analysis.reading - analysis.observed_mean)[self.held_out]
            misses = misses[~np.isnan(misses)]
            row["held_out_rmse"] = math.sqrt(np.square(misses).sum() / (len(misses) or math.nan))
            shares["held_out_rmse"] = len(misses)
        return shares

    def _smoothed(self, smoothed: Smoothed, totals: Totals | None) -> Row:
        moments = self._moments(smoothed)
        row = {f"smoothed_{name}": value for name, value in moments.items()}
        if (truth := self.truths.get(smoothed.window)) is not None:
            row["smoothed_rmse"] = scores.state_scores(**moments, truth=truth)["state_rmse"]
            if totals is not None and smoothed.window <= self._windows:
                totals.add(row, {})
        return row
