"""Writing `results.nc`, in pieces, from a run's history and its stored ensembles."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nudgepf import __version__
from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf_workbench.readers.model_time import calendar_of, elapsed_microseconds
from nudgepf_workbench.storage import labels
from nudgepf_workbench.storage.archive import Archive
from nudgepf_workbench.storage.history import History
from nudgepf_workbench.storage.netcdf import describe, new_file, texts, variable
from nudgepf_workbench.storage.outline import Dating, InputRows, Outline

_WHOLE_NUMBERS = "step", "failed", "model_steps", "adjoint_steps"


class Ensembles(NamedTuple):
    last: Path
    snapshots: Mapping[int, Path]
    """By window."""


def write(
    path: Path,
    outline: Outline,
    history: History,
    pending: Sequence[Mapping[str, Any]],
    ensembles: Ensembles,
) -> None:
    """`pending` holds the late columns of the last windows, which the history lacks."""
    last = Archive(ensembles.last)
    with new_file(path) as file:
        weights = last.array("weight")
        file.dimensions = {"time": history.rows, "particle": len(weights), **history.sizes}
        _write_attributes(file, outline)
        _write_sensors(file, outline)
        _write_geometry(file, outline.model)
        _write_state_labels(file, outline.model)
        _write_history(file, history, outline.smoothing_lag, pending)
        if outline.dating is not None:
            _write_dates(file, outline.dating, history.column("time"))
        if outline.inputs is not None:
            _write_inputs(file, outline.inputs)
        variable(file, "weight", ("particle",), "weights of the last ensemble")[...] = weights
        _fill(variable(file, "ensemble", ("particle", "state"), "the last ensemble"), (), last)
        if ensembles.snapshots:
            _write_snapshots(file, ensembles.snapshots)


def _write_attributes(file: Any, outline: Outline) -> None:
    summary = outline.summary
    parts = (summary["settings"][kind]["name"] for kind in ("filter", "model"))
    describe(file, Conventions="CF-1.11", title=" on ".join(parts), source=f"nudgepf {__version__}")
    file.attrs["format_version"] = summary["format_version"]
    file.attrs["windows_with_readings"] = summary["windows"]
    if outline.smoothing_lag:
        file.attrs["smoothing_lag"] = outline.smoothing_lag
    for name in ("settings", "plugins", "made_by", "warnings"):
        file.attrs[name] = json.dumps(summary[name])


def _write_dates(file: Any, dating: Dating, times: Array) -> None:
    file.attrs["time_origin"], file.attrs["time_unit"] = dating.origin.isoformat(), dating.unit
    file.attrs["time_calendar"] = calendar = calendar_of(dating.origin)
    seconds = elapsed_microseconds(times, *dating) / 1e6
    dtype = "f8" if (seconds % 1).any() else "i8"
    dates = variable(file, "date", ("time",), "date at the end of the window", dtype)
    dates[...] = seconds
    units = f"seconds since {dating.origin.isoformat(' ')}"
    describe(dates, standard_name="time", units=units, calendar=calendar)


def _write_sensors(file: Any, outline: Outline) -> None:
    texts(file, "sensor_name", "sensor", "column name", outline.sensor_names)
    if outline.sensor_units is not None:
        texts(file, "sensor_unit", "sensor", "unit of its readings", outline.sensor_units)
    errors = variable(file, "observation_variance", ("sensor",), "variance of a reading's error")
    errors[...] = outline.error_variance
    if len(outline.held_out):
        held = variable(file, "held_out", ("sensor",), "1 if scored but not assimilated", "i1")
        held[...] = np.isin(np.arange(len(outline.sensor_names)), outline.held_out)
    if outline.quantiles:
        variable(file, "quantile", ("quantile",), "share that lies below")[...] = outline.quantiles


def _write_state_labels(file: Any, model: Model) -> None:
    if names := labels.of_model(model, "state_names", model.state_size):
        texts(file, "state_name", "state", "name of the entry", names)
    if units := labels.of_model(model, "state_units", model.state_size):
        if len(set(units)) == 1:  # a million copies would take more room than the mean
            file.attrs["state_unit"] = units[0]
        else:
            texts(file, "state_unit", "state", "unit of the entry", units)


def _write_inputs(file: Any, inputs: InputRows) -> None:
    file.dimensions["input_time"], file.dimensions["input_name"] = inputs.values.shape
    texts(file, "input_name", "input_name", "name of the input", inputs.names)
    if inputs.units is not None:
        texts(file, "input_unit", "input_name", "unit of the input", inputs.units)
    variable(file, "input_time", ("input_time",), "model time of the row")[...] = inputs.times
    values = variable(file, "input_value", ("input_time", "input_name"), "what drove the model")
    values[...] = inputs.values


def _write_history(
    file: Any, history: History, lag: int, pending: Sequence[Mapping[str, Any]]
) -> None:
    variables = {}
    for column in history.columns:
        dtype = "i8" if column.name in _WHOLE_NUMBERS else column.dtype
        dimensions = "time", *column.dimensions
        variables[column.name] = variable(file, column.name, dimensions, column.meaning, dtype)
    late = [column.name for column in history.columns if column.late]
    for rows, columns in history.chunks():
        for name, values in columns.items():
            first, last = (max(row - lag * (name in late), 0) for row in (rows.start, rows.stop))
            if last > first:
                variables[name][first:last] = values[first - last :]
    for number, row in enumerate(pending, start=history.rows - len(pending)):
        for name in late:
            variables[name][number] = row.get(name, np.nan)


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
    for piece in stored.pieces("state"):
        target[(*leading, slice(first, first + len(piece)))] = piece
        first += len(piece)
