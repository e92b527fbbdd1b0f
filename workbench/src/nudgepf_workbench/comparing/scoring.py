"""From the runs of one row to its means, their standard errors and its flags."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf_workbench.experiment.file_cache import SET_UP
from nudgepf_workbench.running.rows import ROOTS, Row
from nudgepf_workbench.storage.folder import RunFolder

_FIRST_MEANS = "state_rmse", "spread", "crps", "rmse", "rb", "res", "ess"
LATER_FIGURES = "forecast_rmse", "forecast_crps", "held_out_rmse", "smoothed_rmse"
FIRST_FIGURES = *_FIRST_MEANS, "log_evidence", "seconds", "model_steps", "adjoint_steps"
FIGURES = *FIRST_FIGURES, *LATER_FIGURES
TIME_MEANS = *_FIRST_MEANS, *LATER_FIGURES

_BATCHES = 10
_SHORTEST_BATCH = 5  # windows


@dataclass(frozen=True)
class Outcome:
    """How one run went. It has a summary or a failure."""

    seed: int
    summary: Mapping[str, Any] = field(default_factory=dict)
    errors_over_time: Mapping[str, float] = field(default_factory=dict)
    failure: str | None = None

    def figure(self, name: str) -> float | None:
        # A free run weighs no reading, and its log evidence of 0 would beat every filter's.
        if name == "log_evidence" and not self.summary["settings"]["observations"]["assimilate"]:
            return None
        return self.summary.get(name)


class Tally:
    """A run's scores, window by window."""

    def __init__(self) -> None:
        self._series: dict[str, array[float]] = defaultdict(lambda: array("d"))

    @classmethod
    def stored(cls, folder: Path) -> "Tally":
        import h5netcdf

        tally = cls()
        with h5netcdf.File(RunFolder(folder).results, "r") as results:
            for name in set(TIME_MEANS) & set(results.variables):
                # As the run itself gave them: the smoothed score comes late.
                late = int(results.attrs.get("smoothing_lag", 0)) * (name == "smoothed_rmse")
                tally._series[name].extend([*[math.nan] * late, *results[name][:]])
        return tally

    def add(self, row: Row) -> None:
        for name in TIME_MEANS:
            self._series[name].append(float(row.get(name, math.nan)))

    def errors(self, windows: int) -> dict[str, float]:
        """Standard errors of the means over the first `windows`, by batch means."""
        errors = {}
        for name, series in self._series.items():
            values = np.array(series[:windows])
            values = values[np.isfinite(values)]
            if len(values) >= _BATCHES * _SHORTEST_BATCH:
                power = 2 if name in ROOTS else 1
                batches = np.array_split(values**power, _BATCHES)
                errors[name] = _standard_error([batch.mean() ** (1 / power) for batch in batches])
        return errors


def table_row(label: str, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """A figure that no run has, or an error that cannot be estimated, is None."""
    finished = [outcome for outcome in outcomes if outcome.failure is None]
    row: dict[str, Any] = {"label": label, "seeds": len(finished)}
    for name in FIGURES:
        values = [x for outcome in finished if (x := outcome.figure(name)) is not None]
        if name in LATER_FIGURES and len(values) < len(finished):
            values = []  # runs of 0.1.0 lack it, and a mean over the other seeds would mislead
        row[name] = float(np.mean(values)) if values else None
        within = finished[0].errors_over_time.get(name) if values else None
        row[f"{name}_error"] = _standard_error(values) if len(values) > 1 else within
    row["warnings"] = _warnings(finished)
    row["failures"] = [{"seed": o.seed, "message": o.failure} for o in outcomes if o.failure]
    flags = [warning["flag"] for warning in row["warnings"]] + ["failed"] * bool(row["failures"])
    row["flags"] = list(dict.fromkeys(flags))
    row["runs"] = [{"seed": o.seed, **{n: o.figure(n) for n in FIGURES}} for o in finished]
    return row


def _standard_error(values: Sequence[float]) -> float:
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def _warnings(finished: Sequence[Outcome]) -> list[dict[str, Any]]:
    counts: Counter[tuple[str, str]] = Counter()
    for outcome in finished:
        counts.update(
            {
                (seen["kind"], seen["message"]): seen["windows"]
                for seen in outcome.summary["warnings"]
                if seen["kind"] != SET_UP  # said once already, and no filter's fault
            }
        )
    total = sum(outcome.summary["windows"] for outcome in finished)
    return [
        {"flag": kind, "message": message, "windows": count, "of": total}
        for (kind, message), count in counts.items()
    ]
