"""What several figures draw alike: a curve with gaps, the ensemble's band, the forecast."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nudgepf.arrays import Array
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.style import colour

BAND = "± 2 std. dev."


def curve(axes: Axes, x: Array, y: Array, **look: Any) -> Line2D:
    """A line that breaks at NaN, with a dot for a value that has no neighbour to join."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        look |= {"marker": "o", "markersize": 3, "markevery": alone}
    return axes.plot(x, y, **look)[0]


def band(axes: Axes, run: StoredRun, x: Array, mean: Array, variance: Array) -> None:
    reach = 2 * np.sqrt(variance)
    look: dict[str, Any] = {"color": colour(run), "alpha": 0.25, "label": BAND}
    if len(x) == 1:
        axes.vlines(x, mean - reach, mean + reach, linewidth=8, **look)
    else:
        axes.fill_between(x, mean - reach, mean + reach, linewidth=0, **look)
    curve(axes, x, mean, color=colour(run), label="ensemble mean", zorder=3)


def truth(axes: Axes, x: Array, values: Array) -> None:
    if np.isfinite(values).any():
        curve(axes, x, values, color="black", linewidth=0.9, label="truth", zorder=4)


def readings(axes: Axes, run: StoredRun, x: Array, values: Array) -> None:
    if np.isfinite(values).any():
        size = float(np.clip(40 / np.sqrt(len(values)), 1.2, 4))
        label = "readings, not used" if run.is_free else "readings"
        axes.plot(x, values, "o", color="#555555", markersize=size, markeredgewidth=0, label=label)


def forecast(axes: Axes, run: StoredRun, x: Array) -> None:
    """Shade the windows past the last reading. `x` has a place for each of the run's windows."""
    if run.rows > run.rows_with_readings:
        first = x[run.rows_with_readings - 1]
        axes.axvspan(first, x[-1], color="#ececec", linewidth=0, zorder=0, label="forecast")
