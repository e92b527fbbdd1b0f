"""A finished run on disk, read in small pieces however large it is."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.errors import NudgepfError
from nudgepf_workbench.reporting.clock import Clock
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.formats import RESULTS_FORMAT, check_format

_CHUNK = 500_000  # numbers in memory at a time
_ALWAYS_STORED = (
    "time mean variance ess observation observed_mean observed_variance observation_variance "
    "sensor_name ensemble weight"
)


@dataclass(frozen=True)
class Part:
    """One field of a state, or the whole of a state that has no named fields."""

    name: str | None
    entries: Indices
    position: Array | None
    """(entries, dimensions), or None unless there are one or two dimensions."""

    @property
    def is_plane(self) -> bool:
        return self.position is not None and self.position.shape[1] == 2


class StoredRun:
    """`number` is its place among the runs of a report, which decides its colour."""

    def __init__(self, path: Path, label: str, number: int, cleanup: ExitStack) -> None:
        self.path, self.label, self.number = path, label, number
        self._folder = RunFolder(path)
        self._read_summary()
        with _reading(self._folder.results):
            # Results are replaced whole and never changed, so a lock would only fail on NFS.
            self._file = cleanup.enter_context(h5py.File(self._folder.results, locking=False))
            self._read_outline()

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def read(self, name: str, *where: Any) -> Array:
        with _reading(self._folder.results):
            return self._file[name][where]

    def text(self, name: str, index: int) -> str:
        """One of a variable's texts; empty if the run has no such variable."""
        with _reading(self._folder.results):
            return str(self._file[name].asstr()[index]) if name in self else ""

    def state_unit(self, entry: int) -> str:
        return self._state_unit or self.text("state_unit", entry)

    def table(self, name: str, rows: Indices, columns: Indices) -> Array:
        """Some entries of a (time, state) variable."""
        return np.array([self.read(name, row)[columns] for row in rows])

    def chunks(self) -> Iterator[slice]:
        """The rows up to the last reading, in pieces that are small for (time, sensor) values."""
        step = max(1, _CHUNK // len(self.sensor_names))
        for first in range(0, self.rows_with_readings, step):
            yield slice(first, min(first + step, self.rows_with_readings))

    def weights(self, window: int) -> Array | None:
        """None if the particles of that window were not kept."""
        if window in self.snapshots:
            return self.read("snapshot_weight", self.snapshots.index(window))
        return self.read("weight") if window == self.rows else None

    def particles(self, window: int, which: Any, entries: Any) -> Array:
        """One of `which` and `entries` may be an array; the other is an index or a slice."""
        if window in self.snapshots:
            return self.read("snapshot_ensemble", self.snapshots.index(window), which, entries)
        return self.read("ensemble", which, entries)

    def parts(self) -> list[Part]:
        position = self.read("position") if "position" in self else None
        if position is not None and (position.shape[1] > 2 or not np.isfinite(position).all()):
            position = None
        if "field" not in self:
            return [Part(None, np.arange(self.state_size), position)]
        numbers = self.read("field")
        named = [*enumerate(self._field_names), (-1, "other entries")]
        return [
            Part(name, entries, None if position is None else position[entries])
            for number, name in named
            if len(entries := np.flatnonzero(numbers == number))
        ]

    def _read_summary(self) -> None:
        with _reading(self._folder.summary):
            self.summary: dict[str, Any] = json.loads(self._folder.summary.read_bytes())
            check_format(self._folder.summary, self.summary["format_version"], RESULTS_FORMAT)
            self.settings: dict[str, Any] = self.summary["settings"]
            self.model: str = self.settings["model"]["name"]
            self.filter: str = self.settings["filter"]["name"]
            self.is_free: bool = not self.settings["observations"]["assimilate"]
            if self.is_free:  # it weighs no reading, and its 0 would beat every filter's
                self.summary["log_evidence"] = None
            self.versions: dict[str, str] = dict(self.summary["plugins"])
            self.warnings: list[tuple[str, int, int]] = [
                (warning["message"], int(warning["first_window"]), int(warning["windows"]))
                for warning in self.summary["warnings"]
            ]

    def _read_outline(self) -> None:
        file = self._file
        check_format(self._folder.results, int(file.attrs["format_version"].item()), RESULTS_FORMAT)
        shapes = {name: file[name].shape for name in _ALWAYS_STORED.split()}
        self.rows: int = shapes["time"][0]
        self.size: int = shapes["ensemble"][0]
        self.state_size: int = shapes["ensemble"][1]
        self.rows_with_readings = self._last_read(int(file.attrs["windows_with_readings"].item()))
        self.sensor_names: list[str] = list(file["sensor_name"].asstr()[:])
        self.snapshots: list[int] = file["snapshot"][:].tolist() if "snapshot" in file else []
        self._field_names = json.loads(file["field"].attrs["names"]) if "field" in file else []
        dating = ("time_origin", "time_unit", "time_calendar")
        self.clock = Clock(file["time"][:], *(_text(file.attrs.get(name, "")) for name in dating))
        self.levels: Array = file["quantile"][:] if "observed_quantile" in file else np.empty(0)
        self._state_unit = _text(file.attrs.get("state_unit", ""))

    def _last_read(self, rows: int) -> int:
        """Blank rows at the end of the readings' file are a forecast too."""
        readings = self._file["observation"]
        return next((n for n in range(rows, 0, -1) if not np.isnan(readings[n - 1]).all()), rows)


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else value


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise NudgepfError(f"Cannot read {path}: permission denied.") from error
    except (OSError, KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
        raise NudgepfError(
            f"{path} is damaged, or was not written by nudgepf. To write it again from the run's "
            "checkpoint, repeat the `nudgepf run` command with --resume."
        ) from error
