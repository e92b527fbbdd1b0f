"""The report of a fit: its estimates, and the profiles or the posterior."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf_workbench.fitting import stored, table
from nudgepf_workbench.reporting import page, style

_BLUE, _RED = "#0072B2", "#D55E00"
_MOST_PAIRS = 6
_MOST_DOTS = 2000


def find_fit(folders: Sequence[Path], *, has_run_options: bool) -> "FitReport | None":
    fits = [folder for folder in folders if stored.holds_fit(folder)]
    if not fits:
        return None
    if len(folders) > 1 or has_run_options:
        raise NudgepfError(
            f"{fits[0]} holds a fit. Draw it alone, with no --windows, --sensors or --label."
        )
    return FitReport(fits[0])


class FitReport:
    def __init__(self, folder: Path) -> None:
        self._fit = stored.StoredFit(folder)
        self._result, self._names = self._fit.result, list(self._fit.result["estimates"])
        self._by_evidence = self._result["score"] == "log_evidence"
        self._score = "log evidence" if self._by_evidence else "forecast CRPS"

    def charts(self) -> Iterator[style.Chart]:
        if (chains := self._fit.chains()) is not None:
            yield self._posterior(chains)
            if len(self._names) > 1:
                yield self._pairs(chains.reshape(-1, len(self._names)))
            yield self._traces(chains)
            return
        if self._result["profiles"]:
            yield self._profiles()
        if len(self._fit.scores):
            yield self._search()

    def render(self, titles: Mapping[str, str], sections: Sequence[str]) -> bytes:
        heading, *rows = table.rows(self._result)
        heads = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in heading[1:])
        body = [
            page.table(heads, (page.row(name, cells) for name, *cells in rows)),
            f"<p>{escape(table.overview(self._result))}</p>",
            *sections,
        ]
        return page.frame(
            f"Fit: {self._fit.folder.resolve().name}",
            titles,
            [warning["message"] for warning in self._result["warnings"]],
            body,
            page.table("", page.setting_rows([self._result["settings"]])),
            page.table("", page.setting_rows([self._result["plugins"]])),
        )

    def _profiles(self) -> style.Chart:
        figure, panels = self._panels(len(self._names))
        sign = 1 if self._by_evidence else -1
        curves = [self._result["profiles"][name] for name in self._names]
        heights = np.concatenate([curve[self._result["score"]] for curve in curves])
        margin = 3 * (self._result.get("noise") or 0) + 0.05 * np.ptp(heights)
        limits = heights.min() - margin, heights.max() + margin
        shown = (self._fit.scores > limits[0]) & (self._fit.scores < limits[1])
        for index, (axes, curve) in enumerate(zip(panels, curves, strict=True)):
            dots = self._fit.values[shown, index], self._fit.scores[shown]
            axes.plot(*dots, ".", color=style.GREY, alpha=0.35, markersize=3, label="runs")
            axes.plot(curve["value"], curve[self._result["score"]], color=_BLUE, label="profile")
            self._mark(axes, self._names[index])
            if limits[0] < limits[1]:
                axes.set_ylim(limits)
            axes.set_ylabel(self._score * axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        style.key(figure)
        caption = (
            f"The best {self._score} for each value of one unknown, by the quadratic that was "
            f"fitted to the runs. Runs lie {'under' if sign > 0 else 'over'} it, but for noise, "
            "since their other unknowns are not at their best."
        )
        return style.Chart("profiles", "Profiles", caption, figure)

    def _search(self) -> style.Chart:
        figure, panels = style.stack(len(self._names), 0.9)
        failed, runs = np.isnan(self._fit.scores), np.arange(1, len(self._fit.scores) + 1)
        for axes, name, values in zip(panels, self._names, self._fit.values.T, strict=True):
            axes.plot(runs[~failed], values[~failed], ".", color=_BLUE, markersize=3, label="runs")
            if failed.any():
                axes.plot(runs[failed], values[failed], "x", color=_RED, ms=4, label="failed")
            axes.axhline(self._result["estimates"][name]["value"], color="k", linewidth=0.8)
            self._scale(axes, "y", name)
            style.title(axes, name)
        panels[-1].set_xlabel("run")
        if failed.any():
            style.key(figure)
        caption = "Where each run was made. A search that has settled ends around its estimate."
        return style.Chart("search", "The search", caption, figure)

    def _posterior(self, chains: Array) -> style.Chart:
        figure, panels = self._panels(len(self._names))
        for axes, name, draws in zip(panels, self._names, chains.T, strict=True):
            is_log = self._result["unknowns"][name]["scale"] == "log"
            edges = np.histogram_bin_edges(np.log(draws) if is_log else draws, 30)
            edges = np.exp(edges) if is_log else edges
            axes.hist(draws.ravel(), edges.tolist(), color=_BLUE, alpha=0.7, label="draws")
            self._mark(axes, name)
            axes.set_yticks([])
            axes.spines["left"].set_visible(False)
        style.key(figure)
        caption = "The draws of all chains after warm-up. The estimate is their mean."
        return style.Chart("posterior", "The posterior", caption, figure)

    def _pairs(self, draws: Array) -> style.Chart:
        ranks = draws.argsort(axis=0).argsort(axis=0)
        strength = np.abs(np.corrcoef(ranks.T))
        pairs = sorted(combinations(range(len(self._names)), 2), key=lambda pair: -strength[pair])
        figure, panels = self._panels(min(len(pairs), _MOST_PAIRS))
        dots = draws[:: -(-len(draws) // _MOST_DOTS)]
        for axes, pair in zip(panels, pairs, strict=False):
            axes.plot(*dots[:, pair].T, ".", color=_BLUE, alpha=0.25, markersize=3)
            for axis, index in zip("xy", pair, strict=True):
                self._scale(axes, axis, self._names[index])
                axes.set(**{f"{axis}label": style.plain(self._names[index], 28)})
        caption = "The pairs of unknowns that trade off most against each other."
        return style.Chart("pairs", "Pairs", caption, figure)

    def _traces(self, chains: Array) -> style.Chart:
        figure, panels = style.stack(len(self._names), 0.9)
        for axes, name, draws in zip(panels, self._names, chains.T, strict=True):
            axes.plot(draws, linewidth=0.5, alpha=0.7)
            self._scale(axes, "y", name)
            style.title(axes, name)
        panels[-1].set_xlabel("draw")
        caption = "A colour for each chain. They should overlap, with no long flat stretch."
        return style.Chart("chains", "The chains", caption, figure)

    def _panels(self, count: int) -> tuple[Figure, list[Axes]]:
        figure, groups = style.grid(count, 1)
        return figure, [axes for (axes,) in groups]

    def _mark(self, axes: Axes, name: str) -> None:
        """The estimate, its interval, and any bound that is in sight."""
        found: dict[str, Any] = self._result["estimates"][name]
        axes.axvline(found["value"], color="k", linewidth=0.8, label="estimate")
        if None not in (ends := (found["lower"], found["upper"])):
            axes.axvspan(*ends, color=_BLUE, alpha=0.1, linewidth=0, label="95 % interval")
        self._scale(axes, "x", name)
        left, right = axes.get_xlim()
        for side in ("lower", "upper"):
            if left <= (bound := self._result["unknowns"][name][side]) <= right:
                axes.axvline(bound, color=_RED, linestyle=":", label="bound")
        axes.set_xlabel(style.plain(name, 28))

    def _scale(self, axes: Axes, which: str, name: str) -> None:
        """The unknown's own scale, with plain numbers however short the range."""
        axis = getattr(axes, f"{which}axis")
        if self._result["unknowns"][name]["scale"] == "log":
            axes.set(**{f"{which}scale": "log"})
            axis.set_minor_formatter(NullFormatter())
            low, high = axis.get_view_interval()
            if high > 5 * low:
                steps = (1.0,) if high > 100 * low else (1.0, 3.0) if high > 20 * low else (1, 2, 5)
                axis.set_major_locator(LogLocator(subs=steps, numticks=5))
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                return
        # Even steps crowd together at the high end of a log scale.
        axis.set_major_locator(MaxNLocator(3 if axis.get_scale() == "log" else 4))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_ticks([], minor=True)
