"""The ensemble against the truth at chosen windows, for a state that is not a plane."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from nudgepf.arrays import Array, Indices
from nudgepf_workbench.reporting import marks, style
from nudgepf_workbench.reporting.stored import Part, StoredRun
from nudgepf_workbench.reporting.thinning import by_weight, evenly

FEW_ENTRIES = 6
_MOST_PARTICLES, _MOST_POINTS = 100, 800
_LONGEST_LINE = 4000  # entries: thinned any further, a field looks like noise
_CAPTION = (
    "The ensemble just after the window's readings were used. It should surround the truth, if "
    "one is known, without being much wider than its distance from it. Particles are shown for "
    "the last window and for those in output.snapshots{}; other windows have only a mean and "
    "a variance."
)


def chart(family: Sequence[StoredRun], field: int, windows: Sequence[int]) -> style.Chart:
    figure, groups = style.grid(len(windows), len(family))
    parts = [run.parts()[field] for run in family]
    for window, panels in zip(windows, groups, strict=True):
        for run, part, axes in zip(family, parts, panels, strict=True):
            if window > run.rows:
                style.title(axes, run.label)
                style.leave_empty(axes, f"ends at window {run.rows}")
                continue
            style.title(axes, run.label * (len(family) > 1), moment(run, window))
            _drawing(part)(axes, run, part, window)
        style.same_scale(panels)
        style.same_scale(panels, "x")
    style.key(figure)
    chosen = f" (up to {_MOST_PARTICLES}, picked by weight)" * (len(parts[0].entries) > 1)
    return style.Chart("ensemble", "The ensemble", _CAPTION.format(chosen), figure)


def moment(run: StoredRun, window: int) -> str:
    return run.clock.describe(window) + " (forecast)" * (window > run.rows_with_readings)


def along_a_line(part: Part, most: int) -> tuple[Array, Indices, str]:
    """Places in order, the state's entries there, and the name of their axis."""
    some = evenly(min(len(part.entries), _LONGEST_LINE), most)
    cut = ", first stretch" * (len(part.entries) > _LONGEST_LINE)
    if part.position is None:
        entries = part.entries[some]
        return entries.astype(float), entries, f"entry of the state{cut}"
    order = np.argsort(part.position[:, 0], kind="stable")[some]
    return part.position[order, 0], part.entries[order], f"position{cut}"


def unit_of(run: StoredRun, part: Part) -> str:
    """Empty unless some entries from all over the part agree on it."""
    units = {run.state_unit(entry) for entry in part.entries[evenly(len(part.entries), 8)]}
    return units.pop() if len(units) == 1 else ""


def _name_of(run: StoredRun, part: Part) -> str:
    own = run.text("state_name", part.entries[0]) if len(part.entries) == 1 else ""
    return style.plain(style.with_unit(own or part.name or "state", unit_of(run, part)), 24)


def _drawing(part: Part) -> Callable[[Axes, StoredRun, Part, int], None]:
    if len(part.entries) == 1:
        return _histogram
    return _strips if len(part.entries) <= FEW_ENTRIES else _profiles


def _at(run: StoredRun, name: str, window: int, entries: Indices) -> Array:
    if name not in run:
        return np.full(len(entries), np.nan)
    return run.read(name, window - 1)[entries]


def _some_particles(run: StoredRun, window: int, entries: Indices) -> Array | None:
    if (weights := run.weights(window)) is None:
        return None
    chosen = by_weight(weights, _MOST_PARTICLES)
    return np.array([run.particles(window, index, slice(None))[entries] for index in chosen])


def _profiles(axes: Axes, run: StoredRun, part: Part, window: int) -> None:
    x, entries, name = along_a_line(part, _MOST_POINTS)
    mean, particles = _at(run, "mean", window, entries), _some_particles(run, window, entries)
    if particles is None:
        marks.band(axes, run, x, mean, _at(run, "variance", window, entries))
    else:
        lines = [np.column_stack([x, particle]) for particle in particles]
        alpha = float(np.clip(12 / len(lines), 0.16, 0.6))
        look = {"color": style.colour(run), "linewidth": 0.5}
        axes.add_collection(LineCollection(lines, alpha=alpha, **look))  # type: ignore[arg-type]
        axes.plot([], [], color=style.colour(run), linewidth=0.5, alpha=0.6, label="particles")
        axes.plot(x, mean, color=style.colour(run), label="ensemble mean")
    if "smoothed_mean" in run and window < run.rows_with_readings:
        smoothed = _at(run, "smoothed_mean", window, entries)
        axes.plot(x, smoothed, color=marks.SMOOTHED, label="smoothed mean")
    marks.truth(axes, x, _at(run, "truth", window, entries))
    if part.position is not None and "sensor_position" in run:
        _readings(axes, run, window, x, mean)
    axes.set(xlabel=name, ylabel=_name_of(run, part))


def _readings(axes: Axes, run: StoredRun, window: int, x: Array, mean: Array) -> None:
    """Only if the sensors are seen to read this very field, and so belong on its axes."""
    everywhere = run.read("sensor_position")[:, 0]
    inside = np.flatnonzero(~(everywhere > x[-1] + np.ptp(x) / len(x)))
    some = inside[evenly(len(inside), _MOST_POINTS)]
    places = everywhere[some]
    misfit = np.abs(np.interp(places, x, mean) - _at(run, "observed_mean", window, some))
    if (misfit <= 0.05 * np.ptp(mean)).all():
        marks.readings(axes, run, places, _at(run, "observation", window, some))


def _strips(axes: Axes, run: StoredRun, part: Part, window: int) -> None:
    entries, colour = part.entries, style.colour(run)
    x, mean = np.arange(len(entries)), _at(run, "mean", window, entries)
    particles = _some_particles(run, window, entries)
    if particles is None:
        reach = 2 * np.sqrt(_at(run, "variance", window, entries))
        axes.bar(x, 2 * reach, 0.4, mean - reach, color=colour, alpha=0.25, label=marks.BAND)
        axes.use_sticky_edges = False
    else:
        spread_out = x + np.linspace(-0.2, 0.2, len(particles) + 2)[1:-1, None]
        axes.scatter(spread_out, particles, 5, colour, alpha=0.4, linewidths=0, label="particles")
    axes.hlines(mean, x - 0.28, x + 0.28, color=colour, label="ensemble mean")
    if np.isfinite(truth := _at(run, "truth", window, entries)).any():
        axes.plot(x, truth, "x", color="black", label="truth")
    names = {entry: run.text("state_name", entry) for entry in entries.tolist()}
    axes.set_xticks(x, [style.plain(name or str(entry), 12) for entry, name in names.items()])
    axes.set_xlim(-0.5, len(entries) - 0.5)
    if any(names.values()):
        axes.tick_params("x", labelrotation=90)
    axes.set(xlabel="entry of the state", ylabel=_name_of(run, part))


def _histogram(axes: Axes, run: StoredRun, part: Part, window: int) -> None:
    colour, weights = style.colour(run), run.weights(window)
    mean, variance, truth = (
        float(_at(run, name, window, part.entries)[0]) for name in ("mean", "variance", "truth")
    )
    reach = np.sqrt(variance)
    if reach <= 1e-12 * abs(mean):
        axes.set_yticks([])  # collapsed to a point, which the mean's line shows
    elif weights is None:
        z = np.linspace(-4, 4, 161)
        density = np.exp(-z * z / 2) / (reach * np.sqrt(2 * np.pi))
        axes.plot(mean + reach * z, density, "--", color=colour, label="Gaussian of equal variance")
    else:
        values = run.particles(window, slice(None), part.entries[0])
        span = np.clip([values.min(), values.max()], mean - 6 * reach, mean + 6 * reach)
        edges = np.linspace(span[0], span[1], int(np.clip(np.sqrt(2 * len(values)), 8, 50)) + 1)
        density = np.histogram(values, edges, weights=weights)[0] / np.diff(edges)
        axes.stairs(density, edges, fill=True, color=colour, alpha=0.4, label="particles")
    axes.axvline(mean, color=colour, label="ensemble mean")
    if np.isfinite(truth):
        axes.axvline(truth, color="black", label="truth")
    axes.margins(x=0.08)
    axes.locator_params(axis="x", nbins=4)
    axes.set(xlabel=_name_of(run, part), ylabel="density", ylim=(0, None))
