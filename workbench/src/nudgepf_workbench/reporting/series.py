"""One value over time, with the ensemble's band: a sensor, or an entry of a small state."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nudgepf.arrays import Array, Indices
from nudgepf_workbench.reporting import marks, style
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import block_ranges, with_peaks

_MOST_WINDOWS, _MOST_INPUTS = 2000, 4
_LEAD_IN, _FEWEST_RECENT = 4, 30  # readings shown before a forecast: times its length, or so many
_BAND = (
    "The band is the ensemble's mean and two standard deviations either side, after each "
    "window's readings were used. The truth should lie inside it about 95 % of the time."
)
_QUANTILES = "The band lies between the ensemble's quantiles, once the window's readings were used."
_SCATTER = " Readings scatter more widely, since they have errors of their own."
_SMOOTHED = " The smoothed state has seen later readings too."


def sensor_charts(family: Sequence[StoredRun], sensor: int) -> Iterator[style.Chart]:
    """The whole run and, if a forecast would be lost at its end, the last stretch alone."""
    first = family[0]
    title = f"Sensor {first.sensor_names[sensor]}{_place(first, sensor)}"
    caption = (_QUANTILES if len(first.levels) > 1 else _BAND) + _SCATTER
    caption += " The model's inputs are above." * ("input_value" in first)
    figure = _sensor_figure(family, sensor, 0)
    yield style.Chart(f"sensor-{sensor}", title, caption + _thinned(family), figure)
    ahead = first.rows - first.rows_with_readings
    since = first.rows_with_readings - max(_LEAD_IN * ahead, _FEWEST_RECENT)
    if ahead and since > first.rows / 2 and all(run.rows > since + 1 for run in family):
        figure = _sensor_figure(family, sensor, since)
        yield style.Chart(f"forecast-{sensor}", f"{title}: the forecast", caption, figure)


def entry_chart(family: Sequence[StoredRun], entry: int, field: str | None) -> style.Chart:
    own_name = family[0].text("state_name", entry)
    name = own_name or f"{field or 'state'}, entry {entry}"

    def draw(axes: Axes, run: StoredRun) -> None:
        rows = with_peaks(run.read("mean", slice(None), entry), _MOST_WINDOWS)
        x, values = run.clock.axis[rows], partial(_column, run, rows, entry)
        marks.band(axes, run, x, values("mean"), values("variance"))
        if "smoothed_mean" in run:
            marks.smoothed(axes, x, values("smoothed_mean"), values("smoothed_variance"))
        if "truth" in run:
            marks.truth(axes, x, values("truth"))
        marks.forecast(axes, run, run.clock.axis)
        axes.set_ylabel(style.plain(style.with_unit(name, run.state_unit(entry)), 20))

    title = f"The state: {own_name}" if own_name else f"Entry {entry} of the state"
    caption = _BAND + _SMOOTHED * any("smoothed_mean" in run for run in family) + _thinned(family)
    return style.Chart(f"state-{entry}", title, caption, _figure(family, draw))


def is_read_by(run: StoredRun, entry: int, sensor: int) -> bool:
    """Whether a sensor's figure already shows this entry of the state."""
    at_sensor = run.read("observed_mean", slice(20), sensor)
    return np.allclose(run.read("mean", slice(20), entry), at_sensor, rtol=1e-9, atol=0)


def _sensor_figure(family: Sequence[StoredRun], sensor: int, since: int) -> Figure:
    def draw(axes: Axes, run: StoredRun) -> None:
        rows = since + with_peaks(
            run.read("observed_mean", slice(since, None), sensor), _MOST_WINDOWS
        )
        x, values = run.clock.axis[rows], partial(_column, run, rows, sensor)
        if len(run.levels) > 1:
            quantiles = run.read("observed_quantile", slice(None), slice(None), sensor)[rows]
            marks.quantile_bands(axes, run, x, values("observed_mean"), quantiles)
        else:
            marks.band(axes, run, x, values("observed_mean"), values("observed_variance"))
        if "truth_observed" in run:
            marks.truth(axes, x, values("truth_observed"))
        marks.forecast(axes, run, run.clock.axis)
        _draw_readings(axes, run, sensor, since)
        name, unit = run.sensor_names[sensor], run.text("sensor_unit", sensor)
        axes.set_ylabel(style.plain(style.with_unit(name if unit else f"sensor {name}", unit), 20))

    inputs = len(family[0].read("input_name")) if "input_value" in family[0] else 0
    figure = _figure(family, draw, above=min(inputs, _MOST_INPUTS))
    for index, axes in enumerate(figure.axes[: -len(family)]):
        _draw_input(axes, family[0], index, since)
    return figure


def _draw_readings(axes: Axes, run: StoredRun, sensor: int, since: int) -> None:
    x, values = run.clock.axis[since:], run.read("observation", slice(since, None), sensor)
    aside = np.zeros(len(x), dtype=bool)
    if run.settings["observations"].get("reject_beyond"):
        aside = run.read("rejected", slice(since, None), sensor) == 1
    taken = np.flatnonzero(np.isfinite(values) & ~aside)
    taken = taken[with_peaks(values[taken], _MOST_WINDOWS)]
    held_out = "held_out" in run and run.read("held_out", sensor)
    marks.readings(axes, run, x[taken], values[taken], used=not held_out)
    marks.rejected(axes, x[aside], values[aside])


def _draw_input(axes: Axes, run: StoredRun, index: int, since: int) -> None:
    x, values = run.clock.place(run.read("input_time")), run.read("input_value", ..., index)
    rows = np.arange(max(np.searchsorted(x, run.clock.axis[since], side="right") - 1, 0), len(x))
    look: dict[str, Any] = {"color": style.GREY, "linewidth": 0.7}
    if len(rows) > _MOST_WINDOWS:  # thinning would drop the peaks
        width = -(-len(rows) // _MOST_WINDOWS)
        axes.fill_between(x[rows][::width], *block_ranges(values[rows], width), **look)
    else:
        holds = run.settings["inputs"]["interpolation"] == "hold"
        axes.plot(x[rows], values[rows], drawstyle="steps-post" if holds else "default", **look)
    name = style.with_unit(run.text("input_name", index), run.text("input_unit", index))
    axes.set_ylabel(style.plain(name, 12))


def _figure(
    family: Sequence[StoredRun], draw: Callable[[Axes, StoredRun], None], above: int = 0
) -> Figure:
    """A panel for each run, under so many low ones that are left empty."""
    heights = [0.7] * above + [2.0 if len(family) == 1 else 1.4] * len(family)
    figure = style.new_figure(style.WIDTH, 0.9 + sum(heights))
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    panels = list(grid[above:, 0])
    for run, axes in zip(family, panels, strict=True):
        draw(axes, run)
        style.title(axes, run.label * (len(family) > 1))
    style.same_scale(panels)
    family[0].clock.label(panels[-1])
    style.key(figure)
    return figure


def _column(run: StoredRun, rows: Indices, column: int, name: str) -> Array:
    return run.read(name, slice(None), column)[rows]


def _place(run: StoredRun, sensor: int) -> str:
    place = run.read("sensor_position", sensor) if "sensor_position" in run else np.array([np.nan])
    return f", at {', '.join(f'{x:.4g}' for x in place)}" if np.isfinite(place).all() else ""


def _thinned(family: Sequence[StoredRun]) -> str:
    is_long = any(run.rows > _MOST_WINDOWS for run in family)
    return f" At most {_MOST_WINDOWS:,} windows are drawn, with each stretch's extremes." * is_long
