"""A run's readings, truth and start states, and how they come from files."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError, suggestion
from nudgepf.plugins.registry import Registry
from nudgepf_workbench import readers
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.experiment.reading_errors import ReadingErrors, carried_forward
from nudgepf_workbench.readers.table import Zone
from nudgepf_workbench.readers.wording import listed, warn

DEFAULT_SIZE = 90


class Readings(ABC):
    """The windows of an experiment. Truths and start states are whole, not slices."""

    windows: int
    names: list[str]
    has_truth: bool
    origin: datetime | None = None
    """The date of the start time, if times are dates."""
    zone: Zone = "utc"

    def __init__(
        self, experiment: Experiment, model: Model, registry: Registry, files: FileCache
    ) -> None:
        self._model, self._registry, self._files = model, registry, files
        self.errors = ReadingErrors(experiment, registry, model.sensor_count)
        self.variance = self.errors.fixed_variance
        self.states_from_file: Array | None = None
        if path := experiment.files.get("ensemble"):
            self.states_from_file = files.read(
                readers.read_states, path, experiment.ensemble, registry, width=model.state_size
            )
        self.size = _ensemble_size(experiment, self.states_from_file)
        given = experiment.ensemble.start_time
        self.start_time = given if isinstance(given, float) else 0.0

    @property
    def ends(self) -> tuple[int, ...]:
        """The windows that a later run may go on from: the last, and the last with a reading."""
        return (self.windows,)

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

    @abstractmethod
    def own_variance(self, window: int, reading: Array) -> Array:
        """The variance of a window's errors, where they vary."""

    def stated_variance(self, window: int) -> Array:
        """The same without the relative part, which the assimilation adds."""
        return self.errors.variance(np.zeros(self._model.sensor_count))

    def held_out(self, wanted: list[str | int]) -> list[int]:
        """The indices of sensors that are given by name, or by their place from 1."""
        names = [name.casefold() for name in self.names]
        for item in wanted:
            if isinstance(item, str) and item.casefold() not in names:
                advice = suggestion(item, self.names)
                raise NudgepfError(f"observations.hold_out: there is no sensor '{item}'. {advice}")
            if isinstance(item, int) and not 1 <= item <= len(names):
                raise NudgepfError(
                    f"observations.hold_out has {item}, but sensors count from 1 to {len(names)}."
                )
        found = {names.index(i.casefold()) if isinstance(i, str) else i - 1 for i in wanted}
        return sorted(found)

    def _no_reading(self) -> Array:
        return np.full(self._model.sensor_count, np.nan)


class FileReadings(Readings):
    def __init__(
        self, experiment: Experiment, model: Model, registry: Registry, files: FileCache
    ) -> None:
        super().__init__(experiment, model, registry, files)
        self.path = experiment.files["observations"]
        self.series = files.read(
            readers.read_series,
            self.path,
            experiment.observations,
            registry,
            sd_columns=experiment.observations.sd_columns,
            section="observations",
            width=model.sensor_count,
            start_time=experiment.ensemble.start_time,
            dt=model.dt,
            allow_missing=True,
        )
        self.errors.check(self.series)
        self.windows, self.names = len(self.series.steps), self.series.names
        self._last_read = last_read([self.series.values])
        _warn_if_reordered(self.path, "observations", self.names, model_names(model, "sensor"))
        self.origin, self.zone = self.series.origin, self.series.zone
        if self.origin is not None:
            self.start_time = 0.0
        elif isinstance(experiment.ensemble.start_time, str):  # the reader took it as a number
            self.start_time = float(experiment.ensemble.start_time)
        self.has_truth = experiment.truth is not None
        self._truth = self._read_truth(experiment) if self.has_truth else None

    @property
    def ends(self) -> tuple[int, ...]:
        return self._last_read, self.windows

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

    def own_variance(self, window: int, reading: Array) -> Array:
        row, (values, sd) = min(window, self.windows) - 1, self._without_gaps
        return self.errors.variance(values[row], None if sd is None else sd[row])

    def stated_variance(self, window: int) -> Array:
        row, (values, sd) = min(window, self.windows) - 1, self._without_gaps
        return self.errors.variance(0 * values[row], None if sd is None else sd[row])

    @cached_property
    def _without_gaps(self) -> tuple[Array, Array | None]:
        sd = self.series.sd
        return carried_forward(self.series.values), None if sd is None else carried_forward(sd)

    def truths_at(self, steps: NDArray[np.int64]) -> Array:
        """The true states at some steps; NaN where the file has none."""
        assert self._truth is not None
        rows = np.searchsorted(self._truth.steps, steps).clip(max=len(self._truth.steps) - 1)
        known = self._truth.steps[rows] == steps
        return np.where(known[:, None], self._truth.values[rows], np.nan)

    def _read_truth(self, experiment: Experiment) -> "readers.Series":
        assert experiment.truth is not None
        shared = {"time_unit", "date_format", "time_zone", "snap", "max_gap"}
        shared -= experiment.truth.model_fields_set
        inherited = {key: getattr(experiment.observations, key) for key in shared}
        truth = self._files.read(
            readers.read_series,
            experiment.files["truth"],
            experiment.truth.model_copy(update=inherited),
            self._registry,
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
        path = experiment.files["truth"]
        _warn_if_reordered(path, "truth", truth.names, model_names(self._model, "state"))
        warn_if_clocks_differ(path, "truth", truth.zone, self.zone)
        return truth


def last_read(chunks: Iterable[Array]) -> int:
    """The last window that has a reading, or 0, from runs of rows of (windows, sensors)."""
    is_read = np.concatenate([~np.isnan(rows).all(axis=1) for rows in chunks])
    return int(np.flatnonzero(is_read).max(initial=-1)) + 1


def model_names(model: Model, of: str) -> list[str]:
    """The names of its sensors or its state, if any. In 0.1.0 the attribute could be anything."""
    given = getattr(model, f"{of}_names", None)
    names = [given] if isinstance(given, str) else given
    count = model.sensor_count if of == "sensor" else model.state_size
    if isinstance(names, list | tuple | np.ndarray) and len(names) == count:
        return [str(name) for name in names]
    return []


def warn_if_clocks_differ(path: Path, section: str, zone: Zone, of_readings: Zone) -> None:
    if {zone, of_readings} == {"local", "unsaid"}:
        lacking = section if zone == "unsaid" else "observations"
        warn(
            f"Of {path} and the readings, one is on a local clock, and the other gives no zone "
            f'and is taken as UTC. Set {lacking}.time_zone to its zone, or to "UTC".'
        )


def _warn_if_reordered(path: Path, section: str, names: list[str], wanted: list[str]) -> None:
    ours, theirs = ([name.casefold() for name in each] for each in (names, wanted))
    known = set(theirs)
    if any(name in known and name != own for name, own in zip(ours, theirs, strict=False)):
        warn(
            f"{path}: the columns {listed(names)} go to the model in that order, but it has "
            f"{listed(wanted)}. List them in the model's order in {section}.columns."
        )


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
