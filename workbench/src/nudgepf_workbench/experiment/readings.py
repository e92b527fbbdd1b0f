"""Where a run's readings, truth and start states come from: files, or a simulated twin."""

from abc import ABC, abstractmethod
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.assimilating.start import from_prior, own_slice
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.contracts.model import Model
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf_workbench import readers
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.launching.ranks import Ranks

DEFAULT_SIZE = 90


class Readings(ABC):
    """The windows of an experiment. Truths and start states are whole, not slices."""

    windows: int
    names: list[str]
    has_truth: bool
    origin: datetime | None = None
    """The date of the start time, if times are dates."""

    def __init__(self, experiment: Experiment, model: Model) -> None:
        self._model = model
        self.variance = Gaussian(experiment.observations.variance, model.sensor_count).variance
        self.states_from_file = _read_start(experiment, model)
        self.size = _ensemble_size(experiment, self.states_from_file)
        given = experiment.ensemble.start_time
        self.start_time = given if isinstance(given, float) else 0.0

    def start(self) -> Array | None:
        """The particles' first states, unless they come from the prior."""
        return self.states_from_file

    @abstractmethod
    def step_of(self, window: int) -> int:
        """Model steps from the start to the end of a window; window 0 is the start."""

    @abstractmethod
    def longest_window(self) -> int: ...

    @abstractmethod
    def take(
        self, window: int, begin: int, end: int, truth: Array | None
    ) -> tuple[Array, Array | None]:
        """The reading and the truth of the window from step `begin` to `end`, given the last truth.

        Past the last window the reading is all NaN.
        """

    def _no_reading(self) -> Array:
        return np.full(self._model.sensor_count, np.nan)


class FileReadings(Readings):
    def __init__(self, experiment: Experiment, model: Model) -> None:
        super().__init__(experiment, model)
        self.path = experiment.files["observations"]
        self.series = readers.read_series(
            self.path,
            experiment.observations,
            section="observations",
            width=model.sensor_count,
            start_time=experiment.ensemble.start_time,
            dt=model.dt,
            allow_missing=True,
        )
        self.windows, self.names = len(self.series.steps), self.series.names
        self.origin = self.series.origin
        if self.origin is not None:
            self.start_time = 0.0
        elif isinstance(experiment.ensemble.start_time, str):  # the reader took it as a number
            self.start_time = float(experiment.ensemble.start_time)
        self.has_truth = experiment.truth is not None
        self._truth = self._read_truth(experiment) if self.has_truth else None

    def step_of(self, window: int) -> int:
        return int(self.series.steps[window - 1]) if window else 0

    def longest_window(self) -> int:
        return int(np.diff(self.series.steps, prepend=0).max())

    def take(
        self, window: int, begin: int, end: int, truth: Array | None
    ) -> tuple[Array, Array | None]:
        reading = self.series.values[window - 1] if window <= self.windows else self._no_reading()
        if self._truth is None:
            return reading, None
        row = int(np.searchsorted(self._truth.steps, end))
        known = row < len(self._truth.steps) and self._truth.steps[row] == end
        return reading, self._truth.values[row] if known else None

    def truths_at(self, steps: NDArray[np.int64]) -> Array:
        """The true states at some steps; NaN where the file has none."""
        assert self._truth is not None
        rows = np.searchsorted(self._truth.steps, steps).clip(max=len(self._truth.steps) - 1)
        known = self._truth.steps[rows] == steps
        return np.where(known[:, None], self._truth.values[rows], np.nan)

    def _read_truth(self, experiment: Experiment) -> "readers.Series":
        assert experiment.truth is not None
        shared = {"time_unit", "date_format", "snap", "max_gap"} - experiment.truth.model_fields_set
        inherited = {key: getattr(experiment.observations, key) for key in shared}
        truth = readers.read_series(
            experiment.files["truth"],
            experiment.truth.model_copy(update=inherited),
            section="truth",
            width=self._model.state_size,
            start_time=self.origin or experiment.ensemble.start_time,
            dt=self._model.dt,
            allow_missing=False,
        )
        if not np.isin(self.series.steps, truth.steps).any():
            raise NudgepfError(
                f"{experiment.files['truth']} has no row at the time of any reading in "
                f"{self.path}. Give true states at the readings' times, or remove [truth]."
            )
        return truth


class TwinReadings(Readings):
    """One run of the model plays the truth, and is read with errors."""

    def __init__(self, experiment: Experiment, model: Model, ranks: Ranks) -> None:
        super().__init__(experiment, model)
        assert experiment.twin is not None
        if not isinstance(experiment.ensemble.start_time, float | None):
            raise NudgepfError("With [twin], ensemble.start_time must be a number, not a date.")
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
        self.names = [f"y{sensor}" for sensor in range(model.sensor_count)]

    def start(self) -> Array | None:
        return self.first_truth()[None] if self._twin.common_start else self.states_from_file

    def step_of(self, window: int) -> int:
        return window * self._twin.steps

    def longest_window(self) -> int:
        return self._twin.steps

    def first_truth(self) -> Array:
        if self._first is None:
            drawn = from_prior(self._model, Draws(self._seed, 1, purpose="truth prior"))
            self._first = self._ranks.whole(self._model, drawn)[0]
        return self._first

    def take(self, window: int, begin: int, end: int, truth: Array | None) -> tuple[Array, Array]:
        model, draws = self._model, Draws(self._seed, 1, window=window, purpose="truth")
        state = own_slice(model, self.first_truth() if truth is None else truth)[None]
        noise = draws.normal(end - begin, model.noise_size)
        state = model.advance(state, noise, self.start_time + begin * model.dt)
        observed = model.observe(state)
        if not (np.isfinite(state).all() and np.isfinite(observed).all()):
            raise NudgepfError(
                f"The model's solve failed for the twin's truth in window {window}. "
                "Check the model's parameters, or take a smaller dt."
            )
        reading = observed + np.sqrt(self.variance) * draws.normal(model.sensor_count)
        whole = self._ranks.whole(model, state)[0]
        return reading[0] if window <= self.windows else self._no_reading(), whole


def readings_for(experiment: Experiment, model: Model, ranks: Ranks) -> Readings:
    if experiment.twin is None:
        return FileReadings(experiment, model)
    return TwinReadings(experiment, model, ranks)


def _read_start(experiment: Experiment, model: Model) -> Array | None:
    if "ensemble" not in experiment.files:
        return None
    path = experiment.files["ensemble"]
    return readers.read_states(path, experiment.ensemble, width=model.state_size)


def _ensemble_size(experiment: Experiment, states: Array | None) -> int:
    size = experiment.ensemble.size
    if states is None or len(states) == 1:
        return size or DEFAULT_SIZE
    if size not in (None, len(states)):
        raise NudgepfError(
            f"{experiment.files['ensemble']} has {len(states)} rows, but ensemble.size is {size}. "
            "Give one state for all, or a row for each particle."
        )
    return len(states)
