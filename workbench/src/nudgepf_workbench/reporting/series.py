"""One value over time, with the ensemble's band: a sensor, or an entry of a small state."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nudgepf.arrays import Array
from nudgepf_workbench.reporting import marks, style
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import evenly

_MOST_WINDOWS = 2000
_AT_SENSORS = "observed_mean", "observed_variance", "truth_observed"
_IN_STATE = "mean", "variance", "truth"
_BAND = (
    "The band is the ensemble's mean and two standard deviations either side, after each "
    "window's readings were used. The truth should lie inside it about 95 % of the time."
)


def sensor_chart(family: Sequence[StoredRun], sensor: int) -> style.Chart:
    def draw(axes: Axes, run: StoredRun) -> None:
        _draw(axes, run, _AT_SENSORS, sensor)
        values = run.read("observation", slice(None), sensor)
        taken = np.flatnonzero(np.isfinite(values))
        taken = taken[evenly(len(taken), _MOST_WINDOWS)]
        marks.readings(axes, run, run.clock.axis[taken], values[taken])
        axes.set_ylabel(style.plain(f"sensor {run.sensor_names[sensor]}", 20))

    caption = f"{_BAND} Readings scatter more widely, since they have errors of their own."
    title = f"Sensor {family[0].sensor_names[sensor]}{_place(family[0], sensor)}"
    return style.Chart(f"sensor-{sensor}", title, caption + _thinned(family), _figure(family, draw))


def entry_chart(family: Sequence[StoredRun], entry: int, name: str | None) -> style.Chart:
    def draw(axes: Axes, run: StoredRun) -> None:
        _draw(axes, run, _IN_STATE, entry)
        axes.set_ylabel(style.plain(f"{name or 'state'}, entry {entry}", 20))

    title = f"Entry {entry} of the state"
    return style.Chart(f"state-{entry}", title, _BAND + _thinned(family), _figure(family, draw))


def is_read_by(run: StoredRun, entry: int, sensor: int) -> bool:
    """Whether a sensor's figure already shows this entry of the state."""
    at_sensor = run.read("observed_mean", slice(20), sensor)
    return np.allclose(run.read("mean", slice(20), entry), at_sensor, rtol=1e-9, atol=0)


def _figure(family: Sequence[StoredRun], draw: Callable[[Axes, StoredRun], None]) -> Figure:
    figure, panels = style.stack(len(family), 2.0 if len(family) == 1 else 1.4)
    for run, axes in zip(family, panels, strict=True):
        draw(axes, run)
        style.title(axes, run.label * (len(family) > 1))
    style.same_scale(panels)
    family[0].clock.label(panels[-1])
    style.key(figure)
    return figure


def _draw(axes: Axes, run: StoredRun, names: tuple[str, str, str], column: int) -> None:
    rows = evenly(run.rows, _MOST_WINDOWS)

    def values(name: str) -> Array:
        return run.read(name, slice(None), column)[rows]

    mean, variance, truth = names
    marks.band(axes, run, run.clock.axis[rows], values(mean), values(variance))
    if truth in run:
        marks.truth(axes, run.clock.axis[rows], values(truth))
    marks.forecast(axes, run, run.clock.axis)


def _place(run: StoredRun, sensor: int) -> str:
    place = run.read("sensor_position", sensor) if "sensor_position" in run else np.array([np.nan])
    return f", at {', '.join(f'{x:.4g}' for x in place)}" if np.isfinite(place).all() else ""


def _thinned(family: Sequence[StoredRun]) -> str:
    is_long = any(run.rows > _MOST_WINDOWS for run in family)
    return f" Only {_MOST_WINDOWS:,} evenly spaced windows are drawn." * is_long
