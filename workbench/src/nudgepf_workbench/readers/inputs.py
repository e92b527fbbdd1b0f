"""Named series that drive a model, on the run's own clock."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nudgepf.arrays import Array
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers import clock
from nudgepf_workbench.readers.account import account_of
from nudgepf_workbench.readers.fills import warn_of_undeclared_fills
from nudgepf_workbench.readers.opening import open_sheet
from nudgepf_workbench.readers.options import InputOptions, TimeOptions
from nudgepf_workbench.readers.table import Zone
from nudgepf_workbench.readers.timed import read_timed


@dataclass(frozen=True)
class InputSeries:
    """Rows of values, NaN in gaps, at increasing model times. These need not be whole steps."""

    times: Array
    values: Array
    names: list[str]
    account: str
    place: Callable[[int, int], str]
    """Where in the file the value at a row and a column of `values` stands."""
    zone: Zone
    units: list[str]


def read_inputs(
    path: Path,
    options: InputOptions,
    *,
    start_time: Any,
    time_unit: str | None,
    registry: Registry | None = None,
) -> InputSeries:
    """`start_time` is the readings' origin if they have dates, or else the run's first time."""
    settings = {key: getattr(options, key) for key in InputOptions.model_fields}
    timed = TimeOptions(**settings, time_unit=time_unit)
    sheet = open_sheet(path, timed, "inputs", None, registry)
    times, table = read_timed(sheet, timed)
    repeated = 0 if options.sensor_column is not None else len(sheet.rows) - len(times.rows)
    times = clock.in_calendar_of(times, start_time)
    wanted = clock.wanted_rows(times, timed, 0.0)
    times, table = times.take(wanted), table.take(wanted)
    table.check_finite(allow_missing=True)
    warn_of_undeclared_fills(table)  # unlike a reading, an input is never set against a forecast
    start = clock.start_of(times, 0.0 if start_time is None else start_time, timed)
    at = clock.elapsed(times, start, time_unit) if times.are_dates else times.values
    account = account_of(times, table, repeated)
    return InputSeries(at, table.values, table.names, account, table.place, times.zone, table.units)
