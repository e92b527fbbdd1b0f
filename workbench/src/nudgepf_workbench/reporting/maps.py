"""The truth, mean, error and spread in colour: over space and time, or over a plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nudgepf.arrays import Array, Indices
from nudgepf_workbench.reporting import style
from nudgepf_workbench.reporting.ensembles import along_a_line, moment, unit_of
from nudgepf_workbench.reporting.plane import Plane
from nudgepf_workbench.reporting.stored import Part, StoredRun
from nudgepf_workbench.reporting.thinning import evenly

_MOST_WINDOWS, _MOST_POINTS = 500, 300
_TRUTH, _MEAN, _ERROR, _SPREAD = "truth", "ensemble mean", "mean − truth", "standard deviation"
_COLOUR_MAPS = {_TRUTH: "viridis", _MEAN: "viridis", _ERROR: "RdBu_r", _SPREAD: "magma_r"}
_SMOOTHED, _SMOOTHED_ERROR = "smoothed mean", "smoothed − truth"
_COLOUR_MAPS |= {_SMOOTHED: "viridis", _SMOOTHED_ERROR: "RdBu_r"}
_SAME_SCALE = (_TRUTH, _MEAN, _SMOOTHED), (_ERROR, _SMOOTHED_ERROR), (_SPREAD,)
_MOST_SENSORS = 100  # more would run together into a line
_SCALES = " The colour scales stop short of the most extreme 0.5 % of the values."


@dataclass(frozen=True)
class _Row:
    label: str
    layers: dict[str, Array]
    paint: Callable[[Axes, Array, dict[str, Any]], None]
    unit: str

    def key(self, name: str) -> str:
        return style.plain(style.with_unit(name, self.unit), 24)


def space_time_chart(family: Sequence[StoredRun], field: int, *, named: bool) -> style.Chart:
    rows = [_space_time_row(run, run.parts()[field], named) for run in family]
    scored = any(_TRUTH in row.layers for row in rows)
    names = [_TRUTH, _MEAN, _ERROR] if scored else [_MEAN, _SPREAD]
    if all(_SMOOTHED in row.layers for row in rows):
        names.insert(len(names) if scored else 1, _SMOOTHED_ERROR if scored else _SMOOTHED)
    figure = _figure(rows, names, 1.9) if named else _stacked(rows[0], names)
    caption = "The whole state through time. " + (
        "The mean should look like the truth, and the error be pale, with no lasting streaks."
        if scored
        else "The standard deviation shows where and when the ensemble is unsure."
    )
    caption += " Arrows mark the sensors." * any(len(_sensors_along(run)) for run in family)
    if any(run.rows > run.rows_with_readings for run in family):
        caption += " The forecast begins at the dashed line."
    return style.Chart("space-time", "Space and time", caption + _SCALES, figure)


def plane_chart(family: Sequence[StoredRun], field: int, windows: Sequence[int]) -> style.Chart:
    planes = [(run, Plane(run.parts()[field])) for run in family]
    rows = [
        _plane_row(run, plane, window, len(family) > 1)
        for window in windows
        for run, plane in planes
        if window <= run.rows
    ]
    scored = any(_TRUTH in row.layers for row in rows)
    columns = [_TRUTH, _MEAN, _ERROR, _SPREAD] if scored else [_MEAN, _SPREAD]
    if all(_SMOOTHED in row.layers for row in rows):
        columns.insert(-1, _SMOOTHED_ERROR if scored else _SMOOTHED)
    height = (1.5 if len(columns) > 2 else 2.6) * planes[0][1].shape + 0.35
    caption = (
        "The field just after the window's readings were used; circles mark the sensors. The "
        "standard deviation is the ensemble's own estimate of the size of its mean's error."
    )
    return style.Chart("field", "The field", caption + _SCALES, _figure(rows, columns, height))


def _layers(run: StoredRun, rows: Indices, entries: Indices) -> dict[str, Array]:
    mean = run.table("mean", rows, entries)
    layers = {_MEAN: mean, _SPREAD: np.sqrt(run.table("variance", rows, entries))}
    if "smoothed_mean" in run:
        layers[_SMOOTHED] = run.table("smoothed_mean", rows, entries)
    if "truth" in run and np.isfinite(truth := run.table("truth", rows, entries)).any():
        layers |= {_TRUTH: truth, _ERROR: mean - truth}
        if _SMOOTHED in layers:
            layers[_SMOOTHED_ERROR] = layers[_SMOOTHED] - truth
    return layers


def _sensors_along(run: StoredRun) -> Array:
    if "sensor_position" not in run or len(run.sensor_names) > _MOST_SENSORS:
        return np.empty(0)
    places = run.read("sensor_position")
    return places[np.isfinite(places)] if places.shape[1] == 1 else np.empty(0)


def _space_time_row(run: StoredRun, part: Part, named: bool) -> _Row:
    rows = evenly(run.rows, _MOST_WINDOWS)
    places, entries, axis_name = along_a_line(part, _MOST_POINTS)
    edges = _edges(run.clock.axis[rows]), _edges(places)

    def paint(axes: Axes, values: Array, colours: dict[str, Any]) -> None:
        axes.pcolormesh(*edges, values.T, rasterized=True, **colours)
        if run.rows > run.rows_with_readings:
            last = run.clock.axis[run.rows_with_readings - 1]
            axes.axvline(last, color="black", linestyle="--", linewidth=0.8)
        if part.position is not None and len(sensors := _sensors_along(run)):
            look: dict[str, Any] = {"color": "black", "clip_on": False, "scaley": False}
            size, edge = min(4, 120 / len(sensors)), axes.get_yaxis_transform()
            axes.plot(
                np.ones(len(sensors)),
                sensors,
                linestyle="",
                marker=8,
                markersize=size,
                transform=edge,
                **look,
            )
        run.clock.label(axes, ticks=4 if named else 8)
        axes.set_ylabel(axis_name)

    label = _joined(run.label * named, part.name)
    return _Row(label, _layers(run, rows, entries), paint, unit_of(run, part))


def _edges(centres: Array) -> Array:
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _plane_row(run: StoredRun, plane: Plane, window: int, named: bool) -> _Row:
    def paint(axes: Axes, values: Array, colours: dict[str, Any]) -> None:
        plane.paint(axes, values[0], colours)
        if "sensor_position" in run and len(run.sensor_names) <= 400:
            x, y = run.read("sensor_position").T
            size = min(9, 300 / len(x))
            axes.scatter(x, y, size, "white", edgecolors="black", linewidths=0.4, clip_on=False)

    label = _joined(run.label * named, plane.part.name, moment(run, window))
    layers = _layers(run, np.array([window - 1]), plane.part.entries)
    return _Row(label, layers, paint, unit_of(run, plane.part))


def _joined(*texts: str | None) -> str:
    return ": ".join(text for text in texts if text)


def _figure(rows: Sequence[_Row], columns: Sequence[str], height: float) -> Figure:
    """A row of panels for each row, and a colour bar under each column."""
    figure = style.new_figure(style.WIDTH + 0.7 * (len(columns) > 3), 0.9 + height * len(rows))
    panels = figure.subplots(len(rows), len(columns), squeeze=False, sharex="row", sharey="row")
    for column, name in enumerate(columns):
        colours: dict[str, Any] = {"norm": _scale(rows, name), "cmap": _COLOUR_MAPS[name]}
        for row, axes in zip(rows, panels[:, column], strict=True):
            if name in row.layers:
                row.paint(axes, row.layers[name], colours)
            else:
                style.leave_empty(axes, "no truth")
            if name == (columns[0] if columns[0] in row.layers else _MEAN):
                axes.tick_params(labelleft=True)
            else:
                axes.set_ylabel("")
        shape: dict[str, Any] = {"location": "bottom", "aspect": 12, "shrink": 0.85, "pad": 0.02}
        figure.colorbar(
            ScalarMappable(**colours), ax=panels[:, column], label=rows[0].key(name), **shape
        )
    for row, axes in zip(rows, panels[:, 0], strict=True):
        axes.set_title(style.plain(row.label, 80))
    return figure


def _stacked(row: _Row, names: Sequence[str]) -> Figure:
    """One run has room for panels of the full width."""
    figure, panels = style.stack(len(names), 1.4)
    for name, axes in zip(names, panels, strict=True):
        colours: dict[str, Any] = {"norm": _scale([row], name), "cmap": _COLOUR_MAPS[name]}
        row.paint(axes, row.layers[name], colours)
        figure.colorbar(
            ScalarMappable(**colours), ax=axes, label=row.key(name), aspect=12, pad=0.02
        )
        axes.label_outer()
    style.title(panels[0], row.label)
    return figure


def _scale(rows: Sequence[_Row], name: str) -> Normalize:
    alike = next(group for group in _SAME_SCALE if name in group)
    shown = [row.layers[each].ravel() for row in rows for each in alike if each in row.layers]
    values = np.concatenate(shown)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if _MEAN not in alike:
        high = float(np.quantile(np.abs(values), 0.995)) or 1.0
        return Normalize(0 if name == _SPREAD else -high, high)
    low, high = np.quantile(values, [0.0025, 0.9975])
    return Normalize(low, high) if high > low else Normalize(low - 1, high + 1)
