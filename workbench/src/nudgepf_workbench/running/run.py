"""An experiment in progress: its parts, and the step from one window to the next."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from nudgepf import __version__
from nudgepf.arrays import Array
from nudgepf.assimilating.assimilation import Assimilation
from nudgepf.assimilating.memory import check_memory
from nudgepf.assimilating.progress import Seen
from nudgepf.contracts.model import Model, provides
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.filter import Filter
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import SET_UP, FileCache
from nudgepf_workbench.experiment.setting import Setting
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running import rows
from nudgepf_workbench.storage.formats import RESULTS_FORMAT

Watcher = Callable[["Run", Analysis, rows.Row], None]
"""Called after each window, on every rank."""


class Run:
    """Making one checks all input, and does no filtering."""

    def __init__(
        self,
        experiment: Experiment,
        registry: Registry,
        ranks: Ranks,
        files: FileCache | None = None,
        model: Model | None = None,
    ) -> None:
        """Runs that share `files` read each file once. `model` spares building it again."""
        self.experiment, self.ranks, self._registry = experiment, ranks, registry
        method: Filter = experiment.build("filter", registry)
        self._helpers = [*["optimiser"] * method.needs_optimiser, "resampler"]
        self.setting = setting = Setting(experiment, registry, ranks, files, model)
        self.model, self.readings, self.windows = setting.model, setting.readings, setting.windows
        observations, output = experiment.observations, experiment.output
        held_out = self.readings.held_out(observations.hold_out)
        self.assimilation = Assimilation(
            self.model,
            method,
            size=self.readings.size,
            likelihood=self.readings.errors.likelihood,
            seed=experiment.seed,
            start_time=self.readings.start_time,
            innovations=output.innovations,
            inputs=setting.inputs,
            relative_sd=observations.relative_sd,
            hold_out=held_out if observations.assimilate else range(self.model.sensor_count),
            reject_beyond=observations.reject_beyond,
            quantiles=output.quantiles,
            smoothing_lag=output.smoothing_lag,
            comm=ranks.across,
            registry=registry,
            **{kind: experiment.build(kind, registry) for kind in self._helpers},
        )
        self.team, self.assimilation.speaks = self.assimilation.parts.team, ranks.is_root
        self._check_plan()
        self.rows = rows.Rows(self.assimilation, ranks, experiment, self.readings, held_out)
        self.versions = {"nudgepf-core": __version__, **dict(sorted(registry.versions.items()))}
        self.last_truth: Array | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        likelihood = ["likelihood"] * ("likelihood" in self.experiment.components)
        kinds = ["model", "filter", *self._helpers, *likelihood]
        settings = self.experiment.resolved(kinds, self._registry)
        settings["ensemble"]["size"] = self.readings.size
        return settings

    @property
    def done(self) -> int:
        """How many windows have been taken."""
        return self.assimilation.progress.window

    @property
    def log_evidence(self) -> float | None:
        weights = self.assimilation.ensemble.weights
        return weights.log_evidence if self.assimilation.filter.has_evidence else None

    def take_window(self) -> tuple[Analysis, rows.Row]:
        analysis, readings = self.assimilation.assimilate(*self._next_reading()), self.readings
        used = readings.own_variance(self.done, analysis.reading) if readings.errors.vary else None
        return analysis, self.rows.take(analysis, self.last_truth, used)

    def evidence(self) -> float:
        """Take all readings, with no statistics, and give their log evidence."""
        found = 0.0
        while self.done < self.readings.windows:
            found = self.assimilation.absorb(*self._next_reading())
        return found

    def summary(self) -> dict[str, Any]:
        """All ranks call it together."""
        throughout = Seen(1, self.readings.windows, SET_UP)
        warnings = dict.fromkeys(self.setting.doubts, throughout)
        warnings |= self.assimilation.progress.warnings
        return {
            "format_version": RESULTS_FORMAT,
            "windows": self.readings.windows,
            "log_evidence": self.log_evidence,
            **self.rows.summary(),
            "warnings": [{"message": text, **seen._asdict()} for text, seen in warnings.items()],
            "settings": self.settings,
            "plugins": self.versions,
        }

    def _next_reading(self) -> tuple[float, Array, Array | None]:
        """Its time, its values, and its variance if that is its own."""
        readings, window, begin = self.readings, self.done + 1, self.assimilation.progress.step
        if window == 1:
            self.assimilation.start = readings.start()
        is_read = window <= readings.windows
        end = readings.step_of(window) if is_read else begin + self.setting.forecast_steps
        reading, self.last_truth = readings.take(window, begin, end, self.last_truth)
        variance = readings.stated_variance(window) if readings.errors.vary else None
        return readings.start_time + end * self.model.dt, reading, variance

    def _check_plan(self) -> None:
        longest = max(self.readings.longest_window(), self.setting.forecast_steps)
        try:
            check_memory(self.assimilation.filter, self.assimilation.parts, longest)
        except NudgepfError as error:
            key = "twin.steps" if self.experiment.twin else "the gaps between readings"
            key = "forecast.steps" if longest > self.readings.longest_window() else key
            raise NudgepfError(f"{error}" + f" Or cut {key}." * (longest > 1)) from None
        if self.experiment.output.export_every and not provides(self.model, "export"):
            name = self.experiment.components["model"].name
            raise NudgepfError(
                f"output.export_every is set, but the model '{name}' has no file format of its "
                "own. Remove it: results.nc holds the mean and variance."
            )
