"""An experiment's [inputs], checked against the whole of its run."""

import warnings
from collections.abc import Callable

import numpy as np

from nudgepf.contracts.inputs import Inputs
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf.plugins.registry import Registry
from nudgepf_workbench import readers
from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.experiment.file_cache import FileCache
from nudgepf_workbench.experiment.readings import Readings, warn_if_clocks_differ
from nudgepf_workbench.experiment.sections import InputsSection
from nudgepf_workbench.readers.model_time import date_texts

_EVEN = 0.75  # the share of equal intervals from which a longer one means missing rows


def inputs_for(
    experiment: Experiment,
    model: Model,
    readings: Readings,
    steps: int,
    registry: Registry,
    files: FileCache,
) -> tuple[Inputs | None, "readers.InputSeries | None"]:
    """Read the inputs, check that they cover so many `steps`, and give them to the model."""
    if (section := experiment.inputs) is None:
        return None, None
    shared = {"date_format", "time_zone"} - section.model_fields_set
    update = {key: getattr(experiment.observations, key) for key in shared}
    if section.columns is None and model.input_names:
        update["columns"] = list(model.input_names)
    options, unit = section.model_copy(update=update), experiment.observations.time_unit
    start = readings.origin or readings.start_time
    path = experiment.files["inputs"]

    def read(options: InputsSection) -> "readers.InputSeries":
        return files.read(
            readers.read_inputs, path, options, registry, start_time=start, time_unit=unit
        )

    try:
        series = read(options)
    except NudgepfError:
        if not update.get("date_format"):
            raise
        # The readings' form of date was only a guess for this file.
        series = read(options.model_copy(update={"date_format": None}))
    warn_if_clocks_differ(path, "inputs", series.zone, readings.zone)
    # Columns are found in any letter case, and the model knows them as they were asked for.
    asked = [name for name in options.columns or () if isinstance(name, str)]
    spelling = {name.casefold(): name for name in (*asked, *(model.input_names or ()))}
    names = [spelling.get(name.casefold(), name) for name in series.names]
    if len(set(names)) < len(names):
        raise NudgepfError(f"{path} has two inputs of one name. Pick one with inputs.columns.")
    columns = dict(zip(names, series.values.T, strict=True))
    inputs = Inputs(series.times, columns, section.interpolation)
    model.use_inputs(inputs)

    def when(time: float) -> str:
        if readings.origin is None or unit is None:
            return f"time {time:.10g}"
        return date_texts(np.array([time]), readings.origin, unit)[0]

    if steps:
        first, last = readings.start_time, readings.start_time + (steps - 1) * model.dt
        rows = _rows_needed(experiment, inputs, first, last, when)
        _check_values(series, rows)
        _check_spacing(series, rows, model.dt, section.max_gap)
    return inputs, series


def _rows_needed(
    experiment: Experiment, inputs: Inputs, first: float, last: float, when: Callable[[float], str]
) -> slice:
    path, times = experiment.files["inputs"], inputs.times
    if times[0] > first + inputs.slack:
        raise NudgepfError(
            f"{path} begins at {when(times[0])}, but the run starts at {when(first)}. Add earlier "
            "rows, or start later with ensemble.start_time or observations.from_time."
        )
    if last > inputs.end:
        shorter = ", or lower forecast.windows" * bool(experiment.forecast.windows)
        raise NudgepfError(
            f"{path} ends at {when(times[-1])}, but the run's last step starts at {when(last)}. "
            f"Add rows up to then{shorter}."
        )
    begin, end = np.searchsorted(times, np.array([first, last]) + inputs.slack, side="right")
    reaches_next = inputs.interpolation == "linear" and last > times[end - 1] + inputs.slack
    return slice(int(begin) - 1, int(end) + reaches_next)


def _check_values(series: "readers.InputSeries", rows: slice) -> None:
    gaps = np.argwhere(np.isnan(series.values[rows]))
    if len(gaps):
        more = f", and {len(gaps) - 1} more are" * (len(gaps) > 1)
        raise NudgepfError(
            f"{series.place(rows.start + gaps[0, 0], gaps[0, 1])} is missing{more}. The model "
            "needs every input at every step: fill the gap."
        )


def _check_spacing(
    series: "readers.InputSeries", rows: slice, dt: float, max_gap: int | None
) -> None:
    spacing = np.diff(series.times)
    if not len(spacing):
        return
    usual = float(np.median(spacing))
    is_even = np.isclose(spacing, usual, rtol=0.11).mean() >= _EVEN  # months differ by a tenth
    widest = 1.001 * max_gap * dt if max_gap else 1.5 * usual if is_even else np.inf
    for row in rows.start + np.flatnonzero(spacing[rows] > widest)[:1]:
        steps = spacing[row] / dt
        raise NudgepfError(
            f"There is a gap in the inputs: {series.place(row + 1, 0)} comes {steps:g} steps after "
            f"the row before, and most come after {usual / dt:g}. Add the missing rows or, to "
            f"bridge the gap, set inputs.max_gap = {int(np.ceil(steps - 1e-3))}."
        )
    if usual < 0.75 * dt:
        warnings.warn(
            f"The inputs have {dt / usual:.3g} rows for each model step, but the model sees only "
            "the value at a step's start. Average them over a step, or take a smaller dt.",
            NudgepfWarning,
            stacklevel=2,
        )
