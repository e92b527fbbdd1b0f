"""Readings or a truth: values at times on the model's step grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers import clock
from nudgepf_workbench.readers.account import account_of
from nudgepf_workbench.readers.calendars import Calendar
from nudgepf_workbench.readers.grid import fits_the_grid, is_off_grid, to_steps
from nudgepf_workbench.readers.opening import open_sheet
from nudgepf_workbench.readers.options import SeriesOptions
from nudgepf_workbench.readers.table import Times, Values, Zone
from nudgepf_workbench.readers.timed import read_timed
from nudgepf_workbench.readers.wording import listed, warn


@dataclass(frozen=True)
class Series:
    """Rows of values, NaN where missing, at whole numbers of model steps since the start."""

    steps: NDArray[np.int64]
    values: Array
    names: list[str]
    origin: Any
    """The date of step 0 in UTC, with no zone attached; None if the times are numbers. It is a
    datetime, or outside the Gregorian calendar a cftime.datetime."""
    time_unit: str | None
    calendar: str
    sd: Array | None
    """Each value's standard deviation, if the file gives them."""
    account: str
    place: Callable[[int, int], str]
    """Where in the file the value at a row and a column of `values` stands."""
    zone: Zone
    units: list[str]
    """Each column's, as the file states it, or empty."""


def read_series(
    path: Path,
    options: SeriesOptions,
    *,
    section: str,
    width: int,
    start_time: Any,
    dt: float,
    allow_missing: bool,
    sd_columns: Sequence[str | int] | None = None,
    registry: Registry | None = None,
) -> Series:
    """Read and check a file of times and `width` columns of values.

    With no `start_time`, numeric times start at 0 and dates at the first row's.
    """
    sheet = open_sheet(path, options, section, width, registry, list(sd_columns or []))
    times, table = read_timed(sheet, options)
    repeated = 0 if options.sensor_column is not None else len(sheet.rows) - len(times.rows)
    times = clock.in_calendar_of(times, start_time)
    wanted = clock.wanted_rows(times, options, 1e-4 * dt)
    times, table = times.take(wanted), table.take(wanted)
    table.check_finite(allow_missing=allow_missing)

    empty = table.empty_rows
    if start_time is not None:
        start = clock.start_of(times, start_time, options)
    else:
        start = _first_date(times, empty, dt, options) if times.are_dates else 0.0
    elapsed = clock.elapsed(times, start, options.time_unit)
    kept = fits_the_grid(times, elapsed, dt, empty, options.snap)
    times, table = times.take(kept), table.take(kept)
    steps = to_steps(times, elapsed[kept], times.show(start), dt, options)
    _warn_of_silent_sensors(table)

    calendar = times.calendar or Calendar()
    origin = calendar.date(start) if times.are_dates else None
    if isinstance(origin, int):
        raise times.error(0, "is outside the years 1 to 9999. Check the file's units of time.")
    account = account_of(times, table, repeated + int((~kept).sum()))
    sd, unit = table.checked_sd(), options.time_unit
    return Series(
        steps,
        table.values,
        table.names,
        origin,
        unit,
        calendar.name,
        sd,
        account,
        table.place,
        times.zone,
        table.units,
    )


def _first_date(times: Times, empty: NDArray[np.bool_], dt: float, options: SeriesOptions) -> Any:
    """The first row's date, passing over a logger's events that are out of step with readings."""
    first = int(empty.argmin())
    if first == 0:
        return times.values[0]
    steps = clock.elapsed(times, times.values[first], options.time_unit) / dt
    off = is_off_grid(times, steps, dt)
    if options.snap and off[~empty].any():
        off = np.rint(steps) == 0
    return times.values[np.r_[~off[:first], True].argmax()]


def _warn_of_silent_sensors(table: Values) -> None:
    silent = np.flatnonzero(np.isnan(table.values).all(axis=0))
    if silent.size:
        key = table.source.key
        problem = (
            f"there is no reading at all of {listed([table.names[c] for c in silent])}. "
            f"Check {key('columns')} and {key('fill_value')}, and any valid range in the file."
        )
        warn(table.source.error(problem))
