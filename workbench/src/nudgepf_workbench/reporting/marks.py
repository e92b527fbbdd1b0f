"""What several figures draw alike: a curve with gaps, the ensemble's band, the forecast."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nudgepf.arrays import Array
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.style import colour

BAND = "± 2 std. dev."
SMOOTHED = "#882255"  # no run has this colour


def curve(axes: Axes, x: Array, y: Array, **look: Any) -> Line2D:
    """A line that breaks at NaN, with a dot for a value that has no neighbour to join."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        look |= {"marker": "o", "markersize": 3, "markevery": alone}
    return axes.plot(x, y, **look)[0]


def band(axes: Axes, run: StoredRun, x: Array, mean: Array, variance: Array) -> None:
    reach = 2 * np.sqrt(variance)
    _fill(axes, x, mean - reach, mean + reach, color=colour(run), alpha=0.25, label=BAND)
    curve(axes, x, mean, color=colour(run), label="ensemble mean", zorder=3)


def quantile_bands(axes: Axes, run: StoredRun, x: Array, mean: Array, quantiles: Array) -> None:
    """A band for each pair of levels from the outside in, and a line for one left in the middle."""
    names, count = [percent(level) for level in run.levels], len(run.levels)
    for low in range(count // 2):
        look = {"color": colour(run), "alpha": 0.22 + 0.08 * low}
        label = f"{names[low]} to {names[-1 - low]}"
        _fill(axes, x, quantiles[:, low], quantiles[:, -1 - low], label=label, **look)
    if count % 2:
        look = {"color": colour(run), "linewidth": 0.7, "linestyle": ":"}
        curve(axes, x, quantiles[:, count // 2], label=f"{names[count // 2]} quantile", **look)
    curve(axes, x, mean, color=colour(run), label="ensemble mean", zorder=3)


def percent(level: float) -> str:
    return f"{100 * level:.4g} %"


def smoothed(axes: Axes, x: Array, mean: Array, variance: Array) -> None:
    reach, look = 2 * np.sqrt(variance), {"color": SMOOTHED, "zorder": 3.5}
    curve(axes, x, mean, label="smoothed mean", **look)
    for edge in (mean - reach, mean + reach):
        curve(axes, x, edge, linewidth=0.6, linestyle="--", label=f"smoothed {BAND}", **look)


def _fill(axes: Axes, x: Array, low: Array, high: Array, **look: Any) -> None:
    if len(x) == 1:
        axes.vlines(x, low, high, linewidth=8, **look)
    else:
        axes.fill_between(x, low, high, linewidth=0, **look)


def truth(axes: Axes, x: Array, values: Array) -> None:
    if np.isfinite(values).any():
        curve(axes, x, values, color="black", linewidth=0.9, label="truth", zorder=4)


def readings(axes: Axes, run: StoredRun, x: Array, values: Array, used: bool = True) -> None:
    if np.isfinite(values).any():
        size = float(np.clip(40 / np.sqrt(len(values)), 1.2, 4))
        label = "readings" if used and not run.is_free else "readings, not used"
        axes.plot(x, values, "o", color="#555555", markersize=size, markeredgewidth=0, label=label)


def rejected(axes: Axes, x: Array, values: Array) -> None:
    """At the panel's edge if need be, since one gross outlier would flatten all the rest."""
    if len(values):
        limits = axes.get_ylim()
        look: dict[str, Any] = {"color": "#C00000", "markersize": 4, "clip_on": False}
        axes.plot(x, values.clip(*limits), "x", label="rejected", **look)
        axes.set_ylim(limits)


def forecast(axes: Axes, run: StoredRun, x: Array) -> None:
    """Shade the windows past the last reading. `x` has a place for each of the run's windows."""
    if run.rows > run.rows_with_readings:
        first = x[run.rows_with_readings - 1]
        axes.axvspan(first, x[-1], color="#ececec", linewidth=0, zorder=0, label="forecast")
