"""Whether the ensemble's spread is honest: rank histograms and innovations."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from nudgepf.arrays import Array
from nudgepf.assimilating.innovations import Scatter
from nudgepf_workbench.reporting import style
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import evenly

_MOST_DOTS = 4000
_SHAPES = (
    " Flat is right. High ends mean that the ensemble is too narrow, a hump that it is too wide, "
    "and a slope that it is biased. Neighbouring values are not independent, so a short run "
    "looks ragged."
)
_RANKS = {
    "truth_rank": (
        "Ranks of the truth",
        "rank of the truth",
        "Where the truth falls in the ensemble, from below every particle (0) to above them all "
        "(1), over all sensors and all windows up to the last reading.",
    ),
    "observation_rank": (
        "Ranks of the readings in the forecast",
        "rank of the reading",
        "Where each reading falls in the forecast that was made without it, with reading errors "
        "added to the particles. This needs no truth.",
    ),
}
_INNOVATIONS = (
    "Each reading less its forecast, in standard deviations of that difference, for all sensors. "
    "About 95 % should lie between the dashed lines, with a mean near 0, a root mean square near "
    "1 and no pattern in time. More than that means that the model's noise or the readings' "
    f"variance is too small, or that the filter is lost. Up to {_MOST_DOTS:,} are drawn; the "
    "figures count them all."
)


def rank_shares(ranks: Array, size: int, bins: int) -> Array:
    """How many ranks fall in each of `bins` equal bins, for `bins` up to size + 1.

    Among `size` particles a rank takes size + 1 values, which plain bins would catch unevenly.
    So each stands for an interval of width 1 / (size + 1), shared between the bins that it meets.
    """
    width = bins / (size + 1)
    start = ranks[np.isfinite(ranks)].clip(0, 1) * size * width
    first = start.astype(np.intp)
    inside = np.minimum(1, (first + 1 - start) / width)
    counts = np.bincount(first, inside, bins + 1) + np.bincount(first + 1, 1 - inside, bins + 1)
    return counts[:bins].astype(float)


def rank_charts(runs: Sequence[StoredRun]) -> Iterator[style.Chart]:
    for name, (title, label, caption) in _RANKS.items():
        counted = [(run, count) for run in runs if (count := _count(run, name))]
        if not counted:
            continue
        figure, groups = style.grid(len(counted), 1)
        panels = [axes for (axes,) in groups]
        for (run, count), axes in zip(counted, panels, strict=True):
            _draw_ranks(axes, run, name, count)
            style.title(axes, run.label * (len(runs) > 1))
            axes.set(xlabel=label, ylabel="density")
        style.same_scale(panels)
        style.key(figure)
        yield style.Chart(name.replace("_", "-"), title, caption + _SHAPES, figure)


def innovation_charts(family: Sequence[StoredRun]) -> Iterator[style.Chart]:
    gaussian = [run for run in family if "likelihood" not in run.settings]
    runs = [run for run in gaussian if "forecast_mean" in run and _count(run, "observation")]
    if runs:
        figure, panels = style.stack(len(runs), 1.9 if len(runs) == 1 else 1.4)
        for run, axes in zip(runs, panels, strict=True):
            figures = _draw_innovations(axes, run)
            style.title(axes, f"{run.label}: {figures}" if len(family) > 1 else figures)
        style.same_scale(panels)
        runs[0].clock.label(panels[-1])
        yield style.Chart("innovations", "Innovations", _INNOVATIONS, figure)


def _count(run: StoredRun, name: str) -> int:
    if name not in run:
        return 0
    return sum(int(np.isfinite(run.read(name, rows)).sum()) for rows in run.chunks())


def _draw_ranks(axes: Axes, run: StoredRun, name: str, count: int) -> None:
    ranks = run.size + 1
    one_each = ranks <= 101 and count >= 50 * ranks
    bins = ranks if one_each else min(ranks, int(np.clip(count // 20, 5, 20)))
    counts = np.sum([rank_shares(run.read(name, rows), run.size, bins) for rows in run.chunks()], 0)
    edges = np.linspace(0, 1, bins + 1)
    axes.stairs(counts * bins / count, edges, fill=True, color=style.colour(run), alpha=0.8)
    axes.axhline(1, color="black", linestyle="--", linewidth=0.8, label="a calibrated ensemble")
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])


def _surprise(run: StoredRun, rows: slice) -> Array:
    reading, mean = run.read("observation", rows), run.read("forecast_mean", rows)
    variance = run.read("forecast_variance", rows)
    if "reading_variance" not in run:
        return (reading - mean) / np.sqrt(variance + run.read("observation_variance"))
    relative_sd = run.settings["observations"].get("relative_sd", 0.0)
    stated = np.maximum(run.read("reading_variance", rows) - relative_sd**2 * reading**2, 0)
    total = Scatter(stated, relative_sd).about(mean, variance, slice(None))
    with np.errstate(divide="ignore", invalid="ignore"):
        return (reading - mean) / np.sqrt(total)


def _draw_innovations(axes: Axes, run: StoredRun) -> str:
    """Returns their statistics, in words."""
    sums = np.zeros(4)
    dots = max(1, _MOST_DOTS // len(list(run.chunks())))
    for rows in run.chunks():
        surprise = _surprise(run, rows)
        row, sensor = np.nonzero(np.isfinite(surprise))
        x, values = run.clock.axis[rows][row], surprise[row, sensor]
        sums += len(values), values.sum(), np.square(values).sum(), (np.abs(values) <= 2).sum()
        some = evenly(len(values), dots)
        size = float(np.clip(1200 / (run.rows * surprise.shape[1]), 3, 12))
        axes.scatter(x[some], values[some], size, style.colour(run), alpha=0.6, linewidths=0)
    for level, dashes in ((-2, "--"), (0, "-"), (2, "--")):
        axes.axhline(level, color="black", linestyle=dashes, linewidth=0.6)
    axes.set_ylabel("innovation / s.d.")
    mean, square, inside = sums[1:] / (sums[0] or np.nan)
    return (
        f"mean {mean:.2f}, root mean square {np.sqrt(square):.2f}, {100 * inside:.0f} % within ±2"
    )
