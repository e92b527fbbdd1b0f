"""Writing `results.nc`, in pieces, from a run's history and its stored ensembles."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf import __version__
from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf_workbench.readers.model_time import to_dates
from nudgepf_workbench.storage.archive import Archive
from nudgepf_workbench.storage.history import History
from nudgepf_workbench.storage.netcdf import describe, new_file, texts, variable

_WHOLE_NUMBERS = "step", "failed", "model_steps", "adjoint_steps"


@dataclass(frozen=True)
class Setting:
    """What does not change from window to window."""

    model: Model
    sensor_names: Sequence[str]
    error_variance: Array
    origin: datetime | None
    summary: Mapping[str, Any]


def write(
    path: Path, setting: Setting, history: History, last: Archive, snapshots: Mapping[int, Path]
) -> None:
    with new_file(path) as file:
        weights = last.array("weight")
        file.dimensions = {"time": history.rows, "particle": len(weights), **history.sizes}
        _write_attributes(file, setting)
        _write_sensors(file, setting)
        _write_geometry(file, setting.model)
        _write_history(file, history)
        if setting.origin is not None:
            unit = setting.summary["settings"]["observations"]["time_unit"]
            _write_dates(file, setting.origin, unit)
        variable(file, "weight", ("particle",), "weights of the last ensemble")[...] = weights
        _fill(variable(file, "ensemble", ("particle", "state"), "the last ensemble"), (), last)
        if snapshots:
            _write_snapshots(file, snapshots)


def _write_attributes(file: Any, setting: Setting) -> None:
    summary = setting.summary
    parts = (summary["settings"][kind]["name"] for kind in ("filter", "model"))
    describe(file, Conventions="CF-1.11", title=" on ".join(parts), source=f"nudgepf {__version__}")
    file.attrs["format_version"] = summary["format_version"]
    file.attrs["windows_with_readings"] = summary["windows"]
    for name in ("settings", "plugins", "made_by", "warnings"):
        file.attrs[name] = json.dumps(summary[name])


def _write_dates(file: Any, origin: datetime, unit: str) -> None:
    file.attrs["time_origin"], file.attrs["time_unit"] = origin.isoformat(), unit
    elapsed = to_dates(file["time"][...], origin, unit) - np.datetime64(origin, "us")
    seconds = elapsed / np.timedelta64(1, "s")
    dtype = "f8" if (seconds % 1).any() else "i8"
    dates = variable(file, "date", ("time",), "date at the end of the window", dtype)
    dates[...] = seconds
    units = f"seconds since {origin.isoformat(' ')}"
    describe(dates, standard_name="time", units=units, calendar="proleptic_gregorian")


def _write_sensors(file: Any, setting: Setting) -> None:
    texts(file, "sensor_name", "sensor", "column name", setting.sensor_names)
    errors = variable(file, "observation_variance", ("sensor",), "variance of a reading's error")
    errors[...] = setting.error_variance


def _write_geometry(file: Any, model: Model) -> None:
    for name, dimension, points in (
        ("position", "state", model.coordinates),
        ("sensor_position", "sensor", model.sensor_coordinates),
    ):
        if points is not None:
            points = np.reshape(points, (len(points), -1))
            if "axis" not in file.dimensions:
                file.dimensions["axis"] = points.shape[1]
            variable(file, name, (dimension, "axis"), "coordinates")[...] = points
    if model.fields:
        numbers = np.full(model.state_size, -1)
        for number, entries in enumerate(model.fields.values()):
            numbers[entries] = number
        field = variable(file, "field", ("state",), "index into the attribute `names`", "i4")
        field[...] = numbers
        field.attrs["names"] = json.dumps(list(model.fields))


def _write_history(file: Any, history: History) -> None:
    variables = {}
    for name, dimension, meaning in history.columns:
        dimensions = ("time",) if dimension is None else ("time", dimension)
        dtype = "i8" if name in _WHOLE_NUMBERS else "f8"
        variables[name] = variable(file, name, dimensions, meaning, dtype)
    for rows, columns in history.chunks():
        for name, values in columns.items():
            variables[name][rows] = values


def _write_snapshots(file: Any, snapshots: Mapping[int, Path]) -> None:
    file.dimensions["snapshot"] = len(snapshots)
    variable(file, "snapshot", ("snapshot",), "window, from 1", "i8")[...] = list(snapshots)
    times = variable(file, "snapshot_time", ("snapshot",), "model time")
    weights = variable(file, "snapshot_weight", ("snapshot", "particle"), "weights")
    states = variable(file, "snapshot_ensemble", ("snapshot", "particle", "state"), "particles")
    for index, path in enumerate(snapshots.values()):
        stored = Archive(path)
        times[index], weights[index] = stored.notes["time"], stored.array("weight")
        _fill(states, (index,), stored)


def _fill(target: Any, leading: tuple[int, ...], stored: Archive) -> None:
    first = 0
    for piece in stored.states():
        target[(*leading, slice(first, first + len(piece)))] = piece
        first += len(piece)
