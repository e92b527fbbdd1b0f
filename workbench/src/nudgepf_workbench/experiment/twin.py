"""A twin experiment's truth and readings."""

from collections.abc import Callable

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.arguments import impossible
from nudgepf.assimilating.start import from_prior
from nudgepf.contracts.model import Model, own_slice
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.experiment.readings import FileReadings, Readings, model_names
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.readers import SeriesOptions
from nudgepf_workbench.readers.clock import start_date
from nudgepf_workbench.readers.wording import warn


class TwinReadings(Readings):
    """One run of the model plays the truth, and is read with errors."""

    def __init__(
        self,
        experiment: Experiment,
        model: Model,
        registry: Registry,
        files: FileCache,
        ranks: Ranks,
    ) -> None:
        super().__init__(experiment, model, registry, files)
        assert experiment.twin is not None
        if not isinstance(start := experiment.ensemble.start_time, float | None):
            self.origin = start_date(start, experiment.observations)
        _warn_of_idle_settings(experiment, has_dates=self.origin is not None)
        self._twin, self._ranks = experiment.twin, ranks
        self._seed = experiment.seed if self._twin.seed is None else self._twin.seed
        self._first: Array | None = None
        if self.states_from_file is not None and len(self.states_from_file) == 1:
            self._first = self.states_from_file[0]
        elif self.states_from_file is not None and self._twin.common_start:
            raise NudgepfError(
                "twin.common_start cannot go with an ensemble.file of many rows. Remove one."
            )
        self.windows, self.has_truth = self._twin.windows, True
        self.names = model_names(model, "sensor") or [f"y{n}" for n in range(model.sensor_count)]
        self._observed = np.ones(model.sensor_count)

    def start(self) -> Array | None:
        return self.first_truth()[None] if self._twin.common_start else self.states_from_file

    def step_of(self, window: int) -> int:
        return window * self._twin.steps

    def longest_window(self) -> int:
        return self._twin.steps

    def first_truth(self) -> Array:
        if self._first is None:
            self._first = self._from_first_rank(self._draw_first, self._model.state_size)
        return self._first

    def take(self, window: int, begin: int, end: int, truth: Array | None) -> tuple[Array, Array]:
        model = self._model
        start = self.first_truth() if truth is None else truth
        sizes = model.sensor_count, model.sensor_count, model.state_size
        found = self._from_first_rank(lambda: self._simulate(window, begin, end, start), sum(sizes))
        if not np.isfinite(found).all():
            raise NudgepfError(
                f"The model's solve failed for the twin's truth in window {window}. "
                "Check the model's parameters, or take a smaller dt."
            )
        reading, self._observed, state = np.split(found, np.cumsum(sizes)[:-1])
        if len(impossible(self.errors.likelihood, reading)):
            raise NudgepfError(
                f"In window {window} the twin's truth is {self._observed.min():g} at a sensor, "
                "for which the likelihood has no reading. Keep the model's sensors in its range."
            )
        return reading if window <= self.windows else self._no_reading(), state

    def own_variance(self, window: int, reading: Array) -> Array:
        return self.errors.variance(np.where(np.isnan(reading), self._observed, reading))

    def _draw_first(self) -> Array:
        drawn = from_prior(self._model, Draws(self._seed, 1, purpose="truth prior"))
        return self._ranks.whole(self._model, drawn)[0]

    def _simulate(self, window: int, begin: int, end: int, start: Array) -> Array:
        """The reading, the values at the sensors and the state, end to end."""
        model, draws = self._model, Draws(self._seed, 1, window=window, purpose="truth")
        noise = draws.normal(end - begin, model.noise_size)
        time = self.start_time + begin * model.dt
        state = model.advance(own_slice(model, start)[None], noise, time)
        observed = model.observe(state)
        reading = self.errors.draw(observed, draws) if np.isfinite(observed).all() else observed
        return np.concatenate([reading[0], observed[0], self._ranks.whole(model, state)[0]])

    def _from_first_rank(self, work: Callable[[], Array], size: int) -> Array:
        """Unlike processors round differently, and chaos would give each rank its own truth."""
        ranks = self._ranks
        values = np.array(work(), dtype=float) if ranks.in_first_group else np.empty(size)
        for comm in (ranks.across, ranks.group):
            if comm is not None:
                comm.Bcast(values)
        return values


def _warn_of_idle_settings(experiment: Experiment, *, has_dates: bool) -> None:
    used = ("time_unit", "time_zone", "date_format") * has_dates
    for key, field in SeriesOptions.model_fields.items():
        if key not in used and getattr(experiment.observations, key) != field.default:
            warn(f"observations.{key} is for a file of readings, and has no effect with [twin].")


def readings_for(
    experiment: Experiment,
    model: Model,
    ranks: Ranks,
    registry: Registry | None = None,
    files: FileCache | None = None,
) -> Readings:
    registry, files = registry or Registry(), files or FileCache()
    if experiment.twin is None:
        return FileReadings(experiment, model, registry, files)
    return TwinReadings(experiment, model, registry, files, ranks)
