"""Writing the outputs of a run that has finished. The first rank alone does it."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from nudgepf.errors import NudgepfWarning
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.running.sameness import rows_between
from nudgepf_workbench.storage import estimates, results
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.history import History
from nudgepf_workbench.storage.outline import Dating, InputRows, Outline


def publish(
    run: Run,
    folder: RunFolder,
    summary: Mapping[str, Any],
    history: History,
    pending: Sequence[Row],
    ensembles: results.Ensembles,
) -> None:
    outline = _outline(run, summary)
    results.write(folder.ledger.claim(folder.results), outline, history, pending, ensembles)
    _write_estimates(folder, outline, history)
    with folder.ledger.replacing(folder.summary) as temporary:
        temporary.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    folder.drop_previous_outputs()


def _outline(run: Run, summary: Mapping[str, Any]) -> Outline:
    readings, unit = run.readings, run.experiment.observations.time_unit
    return Outline(
        model=run.model,
        sensor_names=readings.names,
        sensor_units=run.setting.sensor_units if any(run.setting.sensor_units) else None,
        error_variance=readings.variance,
        held_out=run.rows.held_out,
        quantiles=run.rows.quantiles,
        smoothing_lag=run.rows.lag,
        inputs=_input_rows(run),
        dating=None if readings.origin is None or unit is None else Dating(readings.origin, unit),
        last_read=readings.ends[0] or readings.windows,
        summary=summary,
    )


def _input_rows(run: Run) -> InputRows | None:
    if not (inputs := run.setting.inputs):
        return None
    rows = rows_between(inputs, run.readings.start_time, run.assimilation.time)
    units = run.setting.input_units if any(run.setting.input_units) else None
    return InputRows(inputs.names, units, inputs.times[rows], inputs.values[rows])


def _write_estimates(folder: RunFolder, outline: Outline, history: History) -> None:
    path, ledger = folder.estimates, folder.ledger
    if history.rows * len(outline.sensor_names) > estimates.MOST_ROWS:
        return
    # Runs of 0.1.0 wrote no such file, so people have their own of this name, and edit ours.
    if os.path.lexists(path) and not ledger.owns(path):
        warnings.warn(
            f"{path} has been edited, or is not from nudgepf, so it is left as it is and does not "
            "hold this run's estimates. To get them, move it away and repeat with --resume.",
            NudgepfWarning,
            stacklevel=2,
        )
        return
    estimates.write(ledger.claim(path), outline, history)
    ledger.seal([path])
