"""What a checkpoint must remember of a run, and the checks that it is still the same run."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.progress import Progress, Seen
from nudgepf.assimilating.start import own_slice
from nudgepf.errors import NudgepfError
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.weights import Weights
from nudgepf_workbench.experiment.readings import FileReadings
from nudgepf_workbench.running.rows import Totals
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage.archive import Archive
from nudgepf_workbench.storage.history import History

# These change no window that is already done. Files are compared by what they hold.
_FREE_TO_CHANGE = (
    "checkpoint.",
    "forecast.",
    "output.snapshot",
    "output.export_every",
    "twin.windows",
    "ensemble.file",
    "observations.file",
    "observations.fill_value",
    "observations.max_gap",
    "truth.file",
    "truth.max_gap",
)
_ADVICE = "Put it back as it was, or start afresh with another --out."


def remembered(run: Run) -> tuple[dict[str, Any], dict[str, Array]]:
    """The notes and the arrays of a checkpoint, besides the particles' states."""
    ensemble = run.assimilation.ensemble
    notes = {
        "window": run.done,
        "step": run.assimilation.progress.step,
        "log_evidence": ensemble.weights.log_evidence,
        "memory": {name: float(value) for name, value in ensemble.memory.items()},
        "totals": asdict(run.totals),
        "warnings": run.assimilation.progress.warnings,
        "watch": run.assimilation.progress.watch,
        "from_prior": run.assimilation.progress.from_prior,
        "settings": run.settings,
        "start": _start_of(run),
        "plugins": run.versions,
    }
    arrays = {"weight": ensemble.weights.values, "log_weight": ensemble.weights.log}
    if run.last_truth is not None:
        arrays["truth"] = run.last_truth
    return notes, arrays


def restore(run: Run, checkpoint: Archive) -> None:
    notes = checkpoint.notes
    weights = Weights(
        checkpoint.array("log_weight"), checkpoint.array("weight"), notes["log_evidence"]
    )
    state = np.concatenate([own_slice(run.model, p) for p in checkpoint.states(run.team.rows)])
    run.assimilation.progress = Progress(
        Ensemble(state, weights, notes["memory"]),
        notes["window"],
        notes["step"],
        notes.get("from_prior", False),
        {message: Seen(*seen) for message, seen in notes["warnings"].items()},
        notes.get("watch", {}),
    )
    run.totals = Totals(**notes["totals"])
    run.last_truth = checkpoint.array("truth") if checkpoint.has("truth") else None


def check_same_run(run: Run, notes: Mapping[str, Any], history: History) -> None:
    if changes := _changed_settings(notes["settings"], run.settings):
        raise NudgepfError(f"Cannot resume: {'; '.join(changes)}. {_ADVICE}")
    for what, now in _start_of(run).items():
        if notes["start"][what] != now:
            raise NudgepfError(f"Cannot resume: the {what} changed. {_ADVICE}")
    if run.readings.windows < notes["window"]:
        source = run.experiment.files.get("observations", "twin.windows")
        raise NudgepfError(
            f"Cannot resume: {notes['window']} windows are done, but {source} now gives only "
            f"{run.readings.windows}. {_ADVICE}"
        )
    if isinstance(run.readings, FileReadings):
        _check_earlier_rows(run, run.readings, history)


def _start_of(run: Run) -> dict[str, str | None]:
    states, origin = run.readings.states_from_file, run.readings.origin
    digest = None if states is None else hashlib.sha256(states.tobytes()).hexdigest()
    date = None if origin is None else origin.isoformat()
    return {"states of ensemble.file": digest, "start date": date}


def _changed_settings(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    changes = []
    for section in dict.fromkeys([*before, *now]):
        old, new = before.get(section), now.get(section)
        if old is None or new is None:
            # The optimiser comes and goes with the filter, whose change is named.
            if section in ("truth", "twin"):
                changes.append(f"[{section}] was {'added' if old is None else 'removed'}")
        elif not isinstance(old, dict):
            changes += [f"{section} was {old!r} and is now {new!r}"] * (old != new)
        else:
            # A key that the checkpoint lacks came with a later release.
            changes += [
                f"{section}.{key} was {old[key]!r} and is now {new[key]!r}"
                for key in old
                if old[key] != new.get(key, old[key])
                and not f"{section}.{key}".startswith(_FREE_TO_CHANGE)
            ]
    return changes


def _check_earlier_rows(run: Run, readings: FileReadings, history: History) -> None:
    files = run.experiment.files
    for rows, stored in history.chunks():
        steps, times = readings.series.steps[rows], stored["time"]
        if len(moved := np.flatnonzero(steps != stored["step"])):
            raise NudgepfError(
                f"Cannot resume: reading {rows.start + moved[0] + 1} of {files['observations']} "
                f"is no longer at time {times[moved[0]]:.10g}. {_ADVICE}"
            )
        current = {"observation": ("observations", readings.series.values[rows])}
        if readings.has_truth:
            current["truth"] = ("truth", readings.truths_at(steps))
        for name, (section, values) in current.items():
            same = (values == stored[name]) | (np.isnan(values) & np.isnan(stored[name]))
            if not same.all():
                row, column = np.argwhere(~same)[0]
                label = readings.names[column] if name == "observation" else column + 1
                raise NudgepfError(
                    f"Cannot resume: in {files[section]}, column {label} at time "
                    f"{times[row]:.10g} (window {rows.start + row + 1}) was "
                    f"{stored[name][row, column]} and is now {values[row, column]}. {_ADVICE}"
                )
