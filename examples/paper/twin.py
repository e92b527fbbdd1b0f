"""The paper's twin experiment on the stochastic Kuramoto–Sivashinsky equation, and its figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
from common import FILTERS, IN_THE_PAPER, REFERENCE, estimate, markdown

import nudgepf
from nudgepf import Array

_APART = 5  # windows between the pictures of an excursion, as in the paper
_BATCHES = 10
_SCORES = {
    "rmse": ("RMSE", ".3f"),
    "rb": ("RB", ".3f"),
    "res": ("RES", ".4f"),
    "state_rmse": ("State error", ".3f"),
    "spread": ("Spread", ".3f"),
    "ess": ("ESS", ".3f"),
}


class Twin:
    def __init__(
        self, out: Path, windows: int, particles: int, *, resume: bool, formats: list[str]
    ) -> None:
        self._formats = formats
        self._out, self._windows, self._particles, self._resume = out, windows, particles, resume

    def reproduce(self) -> tuple[list[str], dict[str, Path]]:
        """The tables, and the figures' files by name."""
        runs = {REFERENCE: self._run(REFERENCE, {"output.snapshot_every": _APART})}
        around = around_the_peak(_read(runs[REFERENCE], "state_rmse"))
        for label in IN_THE_PAPER:
            if label not in runs:
                runs[label] = self._run(label, {"output.snapshots": around})
        tracking = {label: run for label, run in runs.items() if label != "bootstrap"}
        everyone = self._report("all-filters", runs, around)
        closer = self._report("without-bootstrap", tracking, around)
        figures = {
            **self._free_figures(),
            **{name: everyone / f"{name}.png" for name in ("rmse", "rb", "res")},
            **{name: closer / f"{name}.png" for name in ("state-rmse", "ess", "truth-rank")},
            "excursion": closer / "ensemble.png",
        }
        return [self._score_table(runs), self._excursion_table(runs, around)], figures

    def _run(self, label: str, changes: Mapping[str, Any], name: str | None = None) -> Path:
        folder = self._out / "runs" / (name or label.replace(", ", "-"))
        settings = {
            "filter": dict(FILTERS[label]),
            "twin.windows": self._windows,
            "ensemble.size": self._particles,
            "output.snapshots": [],
            "output.innovations": False,
            **changes,
        }
        nudgepf.run(
            "sks-paper", settings, out=folder, resume=self._resume, overwrite=not self._resume
        )
        return folder

    def _report(self, name: str, runs: Mapping[str, Path], windows: list[int]) -> Path:
        out = self._out / name
        nudgepf.report(
            runs.values(), labels=runs, windows=windows, sensors=[0], out=out, formats=self._formats
        )
        return out

    def _free_figures(self) -> dict[str, Path]:
        last = min(self._windows, 100)
        changes = {"observations.assimilate": False, "twin.windows": last, "output.snapshots": [1]}
        free = self._run("bootstrap", changes, name="free")
        out = self._report("free-spread", {"no assimilation": free}, [1, last])
        return {"start": out / "ensemble.png", "free-spread": out / "sensor-0.png"}

    def _score_table(self, runs: Mapping[str, Path]) -> str:
        rows = [
            [label, *(_over_time(_read(run, name), form) for name, (_, form) in _SCORES.items())]
            for label, run in runs.items()
        ]
        header = ["Filter", *(heading for heading, _ in _SCORES.values())]
        return markdown(f"Means over {self._windows:,} windows", header, rows)

    def _excursion_table(self, runs: Mapping[str, Path], around: list[int]) -> str:
        rows = []
        for label, run in runs.items():
            error, rank = _read(run, "state_rmse"), _read(run, "truth_rank")
            outside = 100 * (np.minimum(rank, 1 - rank) < 1e-9).mean(axis=1)
            during = f"{error[around[0] - 1 : around[-1]].max():.2f}"
            largest = f"{error.max():.2f} (window {error.argmax() + 1})"
            rows.append([label, during, largest, _over_time(outside, ".1f")])
        header = [
            "Filter",
            f"Peak error, windows {around[0]}–{around[-1]}",
            "Peak error, whole run",
            f"Truth outside the ensemble, % (ideal: {200 / (self._particles + 1):.1f})",
        ]
        return markdown("Excursions", header, rows)


def around_the_peak(error: Array) -> list[int]:
    """Four windows with snapshots, the second nearest to the worst stretch of _APART windows."""
    worst = int(np.convolve(error, np.ones(_APART), "same").argmax()) + 1
    first = int(np.clip(round(worst / _APART) - 1, 1, len(error) // _APART - 3))
    return [_APART * (first + index) for index in range(4)]


def _over_time(values: Array, form: str) -> str:
    """Windows depend on their neighbours, so the error is that of the means of long batches."""
    return estimate([batch.mean() for batch in np.array_split(values, _BATCHES)], form)


def _read(run: Path, name: str) -> Array:
    with h5netcdf.File(run / "results.nc", "r") as results:
        return results[name][...]
