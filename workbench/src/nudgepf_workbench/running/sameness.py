"""The checks that a run which is to resume has the settings and the data that it had."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.inputs import Inputs
from nudgepf.errors import NudgepfError
from nudgepf_workbench.experiment.choices import as_json
from nudgepf_workbench.experiment.own_files import split_reference
from nudgepf_workbench.experiment.readings import FileReadings
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage.archive import Archive
from nudgepf_workbench.storage.history import History

# These change no window that is already done. Files are compared by what they hold.
_FREE_TO_CHANGE = (
    *("checkpoint.", "forecast.", "output.snapshot", "output.export_every", "twin.windows"),
    *("ensemble.file", "truth.file", "truth.max_gap"),
    *("observations.file", "observations.fill_value", "observations.max_gap"),
    *("inputs.file", "inputs.fill_value", "inputs.max_gap"),
    *(
        "observations.units",
        "inputs.units",
        "observations.to_time",
        "inputs.to_time",
        "truth.to_time",
    ),
)
_OPTIONAL_SECTIONS = "truth", "twin", "inputs", "likelihood"
_ADVICE = "Put it back as it was, or start afresh with another --out."


def check_same_run(run: Run, checkpoint: Archive, history: History) -> None:
    notes, model = checkpoint.notes, run.model
    if changes := list(_changed_settings(notes["settings"], run)):
        raise _refusal("; ".join(changes))
    sizes = history.sizes["state"], history.sizes["sensor"]
    if sizes != (model.state_size, model.sensor_count):
        raise _refusal(
            f"the model's state had {sizes[0]} entries and it had {sizes[1]} sensors, but now "
            f"these are {model.state_size} and {model.sensor_count}"
        )
    for what, now in start_of(run).items():
        if notes["start"].get(what, now) != now:
            raise _refusal(f"the {what} changed")
    if run.readings.windows < notes["window"]:
        source = run.experiment.files.get("observations", "twin.windows")
        raise _refusal(
            f"{notes['window']} windows are done, but {source} now gives only "
            f"{run.readings.windows}"
        )
    if isinstance(run.readings, FileReadings):
        _check_earlier_rows(run, run.readings, history)
    if checkpoint.has("input_time") and (inputs := run.setting.inputs):
        _check_earlier_inputs(run, inputs, checkpoint)


def start_of(run: Run) -> dict[str, Any]:
    states, origin, inputs = run.readings.states_from_file, run.readings.origin, run.setting.inputs
    return {
        "states of ensemble.file": None if states is None else _digest(states),
        "start date": None if origin is None else origin.isoformat(),
        "calendar": getattr(origin, "calendar", None),
        "names of the inputs": inputs and sorted(inputs.names),
    }


def inputs_so_far(run: Run) -> dict[str, Array]:
    """The rows that the steps so far can have used, with the columns in the order of the names."""
    if not (inputs := run.setting.inputs):
        return {}
    rows = rows_between(inputs, run.readings.start_time, run.assimilation.time)
    values = inputs.values[rows][:, np.argsort(inputs.names)]
    return {"input_time": inputs.times[rows], "input_value": values}


def rows_between(inputs: Inputs, start: float, end: float) -> slice:
    """From the last row that is not after `start` to the first that is not before `end`."""
    first = int(inputs.times.searchsorted(start + inputs.slack, side="right")) - 1
    return slice(max(first, 0), int(inputs.times.searchsorted(end - inputs.slack)) + 1)


def _refusal(reason: str) -> NudgepfError:
    return NudgepfError(f"Cannot resume: {reason}. {_ADVICE}")


def _digest(states: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(states).data).hexdigest()


def _changed_settings(before: Mapping[str, Any], run: Run) -> Iterator[str]:
    for section in dict.fromkeys([*before, *run.settings]):
        old, new = before.get(section), run.settings.get(section)
        if old is None or new is None:
            # The optimiser comes and goes with the filter, whose change is named.
            if section in _OPTIONAL_SECTIONS:
                yield f"[{section}] was {'added' if old is None else 'removed'}"
        elif not isinstance(old, dict):
            yield from [f"{section} was {old!r} and is now {new!r}"] * (old != new)
        else:
            # A key that the checkpoint lacks came later, and its default is the old behaviour.
            same_part = old.get("name") == new.get("name")
            for key, was in ((_defaults(run, section) if same_part else {}) | old).items():
                if not _is_free(f"{section}.{key}", was, new.get(key, was)):
                    yield f"{section}.{key} was {was!r} and is now {new[key]!r}"


def _defaults(run: Run, section: str) -> dict[str, Any]:
    choice = run.experiment.components.get(section)
    values = choice.parameters if choice else getattr(run.experiment, section, None)
    if values is None:
        return {}
    fields = type(values).model_fields
    given = (key for key in values.model_fields_set if not fields[key].is_required())
    defaults = {key: fields[key].get_default(call_default_factory=True) for key in given}
    with warnings.catch_warnings(action="ignore"):  # pydantic's, as defaults are not validated
        stored = as_json(values.model_copy(update=defaults))
    return {key: stored[key] for key in defaults if key in stored}


def _is_free(key: str, was: Any, now: Any) -> bool:
    if was == now or key.startswith(_FREE_TO_CHANGE):
        return True
    # The probe tells whether a file's code is the same, wherever it now lies.
    is_code = key in ("model.name", "likelihood.name")
    return is_code and all(split_reference(name) for name in (was, now))


def _check_earlier_rows(run: Run, readings: FileReadings, history: History) -> None:
    files = run.experiment.files
    for rows, stored in history.chunks():
        steps, times = readings.series.steps[rows], stored["time"]
        if len(moved := np.flatnonzero(steps != stored["step"])):
            raise _refusal(
                f"reading {rows.start + moved[0] + 1} of {files['observations']} "
                f"is no longer at time {times[moved[0]]:.10g}"
            )
        current = [("observation", "observations", "column", readings.series.values[rows])]
        if readings.has_truth:
            current.append(("truth", "truth", "column", readings.truths_at(steps)))
        if "reading_variance" in stored:
            current.append(
                ("reading_variance", "observations", "the variance of", _variances(readings, rows))
            )
        for name, section, what, values in current:
            if name == "reading_variance":  # that of a missing reading is only a stand-in
                values = np.where(np.isnan(stored["observation"]), stored[name], values)
            if place := _first_unlike(stored[name], values):
                row, column = place
                label = column + 1 if name == "truth" else readings.names[column]
                raise _refusal(
                    f"in {files[section]}, {what} {label} at time {times[row]:.10g} (window "
                    f"{rows.start + row + 1}) was {stored[name][place]} and is now {values[place]}"
                )


def _variances(readings: FileReadings, rows: slice) -> Array:
    values = readings.series.values
    own = (readings.own_variance(row + 1, values[row]) for row in range(rows.start, rows.stop))
    return np.array([each.diagonal() if each.ndim == 2 else each for each in own])


def _check_earlier_inputs(run: Run, inputs: Inputs, checkpoint: Archive) -> None:
    """As the model saw them: up to the start of the last step. Later rows may be revised."""
    if not (steps := checkpoint.notes["step"]):
        return
    start = run.readings.start_time
    end = start + (steps - 1) * run.model.dt
    old = checkpoint.array("input_time"), checkpoint.array("input_value")
    new = inputs.times, inputs.values[:, np.argsort(inputs.names)]
    times = np.unique(np.concatenate([old[0], new[0], [start, end]]).clip(start, end))
    was, now = (_inputs_at(times, known, values, inputs) for known, values in (old, new))
    if place := _first_unlike(was, now):
        source = run.experiment.files["inputs"]
        raise _refusal(
            f"in {source}, '{sorted(inputs.names)[place[1]]}' at time {times[place[0]]:.10g} was "
            f"{was[place]} and is now {now[place]}, and the run has already used it"
        )


def _inputs_at(times: Array, known: Array, values: Array, like: Inputs) -> Array:
    rows = (known.searchsorted(times + like.slack, side="right") - 1).clip(0)
    if like.interpolation == "hold":
        return values[rows]
    between = np.column_stack([np.interp(times, known, column) for column in values.T])
    return np.where((times - known[rows] > like.slack)[:, None], between, values[rows])


def _first_unlike(before: Array, now: Array) -> tuple[int, ...] | None:
    same = (before == now) | (np.isnan(before) & np.isnan(now))
    return None if same.all() else tuple(np.argwhere(~same)[0])
