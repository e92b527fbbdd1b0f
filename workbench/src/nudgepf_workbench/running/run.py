"""An experiment in progress: its parts, and the step from one window to the next."""

from collections.abc import Callable
from typing import Any

from nudgepf import __version__
from nudgepf.arrays import Array
from nudgepf.assimilating.assimilation import Assimilation
from nudgepf.assimilating.memory import check_memory
from nudgepf.contracts.model import Model, check_sizes, provides
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.filter import Filter
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.twin import readings_for
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running import rows
from nudgepf_workbench.storage.formats import RESULTS_FORMAT

Watcher = Callable[["Run", Analysis, rows.Row], None]
"""Called after each window, on every rank."""


class Run:
    """Making one checks all input, and does no filtering."""

    def __init__(self, experiment: Experiment, registry: Registry, ranks: Ranks) -> None:
        self.experiment, self.ranks = experiment, ranks
        method: Filter = experiment.build("filter", registry)
        kinds = ["model", "filter", *["optimiser"] * method.needs_optimiser, "resampler"]
        helpers = {kind: experiment.build(kind, registry) for kind in kinds[2:]}
        self.model: Model = experiment.build("model", registry, ranks.group)
        check_sizes(self.model)
        self.readings = readings_for(experiment, self.model, ranks)
        self.assimilation = Assimilation(
            self.model,
            method,
            size=self.readings.size,
            variance=self.readings.variance,
            seed=experiment.seed,
            start_time=self.readings.start_time,
            innovations=experiment.output.innovations,
            hold_out=() if experiment.observations.assimilate else range(self.model.sensor_count),
            comm=ranks.across,
            registry=registry,
            **helpers,
        )
        self.team = self.assimilation.parts.team
        self.assimilation.speaks = ranks.is_root
        self.windows = self.readings.windows + experiment.forecast.windows
        self._check_plan()
        self.settings = experiment.resolved(kinds, registry)
        self.settings["ensemble"]["size"] = self.readings.size
        self.versions = {"nudgepf-core": __version__, **dict(sorted(registry.versions.items()))}
        self.rows = rows.Rows(
            self.assimilation,
            ranks,
            self.readings.windows,
            innovations=experiment.output.innovations,
            has_truth=self.readings.has_truth,
        )
        self.last_truth: Array | None = None

    @property
    def done(self) -> int:
        """How many windows have been taken."""
        return self.assimilation.progress.window

    @property
    def log_evidence(self) -> float | None:
        weights = self.assimilation.ensemble.weights
        return weights.log_evidence if self.assimilation.filter.has_evidence else None

    def take_window(self) -> tuple[Analysis, rows.Row]:
        window, begin = self.done + 1, self.assimilation.progress.step
        if window == 1:
            self.assimilation.start = self.readings.start()
        with_reading = window <= self.readings.windows
        end = self.readings.step_of(window) if with_reading else begin + self._forecast_steps()
        reading, self.last_truth = self.readings.take(window, begin, end, self.last_truth)
        analysis = self.assimilation.assimilate(
            self.readings.start_time + end * self.model.dt, reading
        )
        return analysis, self.rows.take(analysis, end, self.last_truth)

    def summary(self) -> dict[str, Any]:
        return {
            "format_version": RESULTS_FORMAT,
            "windows": self.readings.windows,
            "log_evidence": self.log_evidence,
            **self.rows.summary(),
            "warnings": [
                {"message": message, **seen._asdict()}
                for message, seen in self.assimilation.progress.warnings.items()
            ],
            "settings": self.settings,
            "plugins": self.versions,
        }

    def _forecast_steps(self) -> int:
        last = self.readings.windows
        last_gap = self.readings.step_of(last) - self.readings.step_of(last - 1)
        return self.experiment.forecast.steps or max(1, last_gap)

    def _check_plan(self) -> None:
        longest = max(self.readings.longest_window(), self._forecast_steps())
        check_memory(self.assimilation.filter, self.assimilation.parts, longest)
        if self.experiment.output.export_every and not provides(self.model, "export"):
            name = self.experiment.components["model"].name
            raise NudgepfError(
                f"output.export_every is set, but the model '{name}' has no file format of its "
                "own. Remove it: results.nc holds the mean and variance."
            )
