"""Scores and ESS over time, with all runs on the same axes."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from nudgepf.arrays import Array
from nudgepf_workbench.reporting import marks, style
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import block_means, block_ranges

_MOST_PLAIN, _BLOCKS, _MOST_FAINT = 150, 80, 1500
_SCORES = {
    "state_rmse": (
        "error of the mean",
        "Error and spread of the whole state",
        "Above, the root mean square error of the ensemble's mean, in the state's units. Below, "
        "the ensemble's own estimate of that error. In a sound filter they are about equal.",
    ),
    "forecast_rmse": (
        "error of the forecast",
        "Error of the forecasts",
        "The root mean square distance of the readings from the forecasts that were made just "
        "before them, in the readings' units. It needs no truth, and includes the readings' own "
        "errors. Lower is better.",
    ),
    "crps": (
        "CRPS",
        "Continuous ranked probability score (CRPS)",
        "The error of the whole distribution at the sensors, in the readings' units. It counts "
        "against a wrong mean and a wrong spread alike. Lower is better.",
    ),
    "rmse": (
        "RMSE",
        "Relative error (RMSE)",
        "The mean distance of a particle from the truth at the sensors, as a share of the "
        "truth's size. Lower is better, and near 1 or above, the filter has lost the truth.",
    ),
    "rb": (
        "RB",
        "Relative bias (RB)",
        "The distance of the ensemble's mean from the truth at the sensors, as a share of the "
        "truth's size. Lower is better.",
    ),
    "res": (
        "RES",
        "Relative ensemble spread (RES)",
        "The ensemble's variance at the sensors, as a share of the truth's squared size. A small "
        "spread beside a large error means that the filter is too sure of itself.",
    ),
}
_ESS = (
    "The lowest effective sample size in each window, before any resampling, as a share of the "
    "particles. Near zero, a few particles carry all of the weight. Tempering holds it at its "
    "target, and without readings or weights it does not fall, so a high ESS alone proves nothing."
)


def charts(runs: Sequence[StoredRun]) -> Iterator[style.Chart]:
    for name, (label, title, caption) in _SCORES.items():
        scored = [run for run in runs if name in run and np.isfinite(run.read(name)).any()]
        if not scored:
            continue
        if name == "forecast_rmse" and all("truth" in run for run in runs):
            continue  # a truth says more
        labels = {name: label} | ({"spread": "spread"} if name == "state_rmse" else {})
        figure, panels = style.stack(len(labels), 2.1 if len(labels) == 1 else 1.7)
        for axes, (variable, text) in zip(panels, labels.items(), strict=True):
            entries = _draw(axes, scored, variable)
            axes.set_ylabel(text)
        caption += _scale(panels, [run.read(each) for run in scored for each in labels])
        _label_time(panels[-1], scored)
        style.key(figure, entries if len(runs) > 1 else [])
        yield style.Chart(name.replace("_", "-"), title, caption + _averaged(scored), figure)
    yield _ess_chart(runs)


def _ess_chart(runs: Sequence[StoredRun]) -> style.Chart:
    figure, (axes,) = style.stack(1, 2.1)
    entries = _draw(axes, runs, "ess")
    axes.set(ylim=(0, 1.03), ylabel="ESS")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _label_time(axes, runs)
    style.key(figure, entries if len(runs) > 1 else [])
    return style.Chart("ess", "Effective sample size (ESS)", _ESS + _averaged(runs), figure)


def _share_a_clock(runs: Sequence[StoredRun]) -> bool:
    return len({(run.model, run.clock.has_dates) for run in runs}) == 1


def _label_time(axes: Axes, runs: Sequence[StoredRun]) -> None:
    if _share_a_clock(runs):
        runs[0].clock.label(axes)
    else:
        axes.set_xlabel("window")


def _draw(axes: Axes, runs: Sequence[StoredRun], name: str) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for run in runs:
        x = run.clock.axis if _share_a_clock(runs) else np.arange(1.0, run.rows + 1)
        values = run.read(name)
        marks.forecast(axes, run, x)
        if run.rows > _MOST_PLAIN:
            _draw_faintly(axes, run, x, values)
            x, values = _smoothed(run, x), _smoothed(run, values)
        entries.append((marks.curve(axes, x, values, zorder=3, **style.pen(run)), run.label))
    axes.grid(axis="y", color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    return entries


def _smoothed(run: StoredRun, values: Array) -> Array:
    """No mean mixes filtered windows with the forecast."""
    parts = np.split(values, [run.rows_with_readings])
    return np.concatenate([block_means(part, -(-run.rows // _BLOCKS)) for part in parts])


def _draw_faintly(axes: Axes, run: StoredRun, x: Array, values: Array) -> None:
    colour = style.colour(run)
    if run.rows <= _MOST_FAINT:
        marks.curve(axes, x, values, color=colour, alpha=0.3, linewidth=0.5)
    else:
        width = -(-3 * run.rows // _MOST_FAINT)
        low, high = block_ranges(values, width)
        axes.fill_between(block_means(x, width), low, high, color=colour, alpha=0.15, linewidth=0)


def _scale(panels: Sequence[Axes], series: Sequence[Array]) -> str:
    """Go logarithmic if a poor run or a spike would flatten the rest, and say so."""
    known = [values[np.isfinite(values)] for values in series]
    highest = max(values.max(initial=0) for values in known) or 1.0
    # A collapsed ensemble's spread is round-off, which would stretch the axis by 30 decades.
    positive = [kept for values in known if len(kept := values[values > 1e-9 * highest])]
    typical = min((np.median(values) for values in positive), default=highest)
    if highest < 8 * typical:
        for axes in panels:
            axes.set_ylim(0, 1.05 * highest)
        return ""
    lowest = max(min(values.min() for values in positive), typical / 15)
    for axes in panels:
        axes.set(yscale="log", ylim=(lowest / 1.3, highest * 1.3))
        if highest < 300 * lowest:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
    return " The scale is logarithmic."


def _averaged(runs: Sequence[StoredRun]) -> str:
    if all(run.rows <= _MOST_PLAIN for run in runs):
        return ""
    return " Strong lines are means over neighbouring windows, with single windows faint behind."
