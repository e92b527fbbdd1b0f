"""Readings or a truth: values at times on the model's step grid."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.dates import DateError, parse_dates, to_datetime64
from nudgepf_workbench.readers.delimited import read_delimited_series
from nudgepf_workbench.readers.grid import check_order, to_steps
from nudgepf_workbench.readers.names import warn_if_shuffled
from nudgepf_workbench.readers.netcdf import read_netcdf_series
from nudgepf_workbench.readers.netcdf_files import is_netcdf
from nudgepf_workbench.readers.options import SeriesOptions
from nudgepf_workbench.readers.table import Source, Times, show_time
from nudgepf_workbench.readers.units import parse_unit


@dataclass(frozen=True)
class Series:
    """Rows of values, NaN where missing, at whole numbers of model steps since the start.

    If the times were dates, `origin` is that of step 0, in UTC and with no zone attached.
    """

    steps: NDArray[np.int64]
    values: Array
    names: list[str]
    origin: datetime | None
    time_unit: str | None


def read_series(
    path: Path,
    options: SeriesOptions,
    *,
    section: str,
    width: int,
    start_time: float | date | datetime | str | None,
    dt: float,
    allow_missing: bool,
) -> Series:
    """Read and check a file of times and `width` columns of values.

    With no `start_time`, numeric times start at 0 and dates at the first row's.
    """
    source = Source(path, section)
    read = read_netcdf_series if is_netcdf(source) else read_delimited_series
    times, table = read(source, options, width)
    check_order(times)
    first = _first_wanted(times, options, dt)
    times, table = times.since(first), table.since(first)
    table.check_finite(allow_missing=allow_missing)
    if options.columns is None:
        warn_if_shuffled(table.names, source)

    if start_time is None:
        start: Any = times.values[0] if times.are_dates else 0.0
    else:
        start = _like(times, start_time, "ensemble.start_time", options)
    elapsed = _elapsed(times, start, options) if times.are_dates else times.values - start
    steps = to_steps(times, elapsed, show_time(start), dt, options)
    origin = start.item() if times.are_dates else None
    return Series(steps, table.values, table.names, origin, options.time_unit)


def _first_wanted(times: Times, options: SeriesOptions, dt: float) -> int:
    if options.from_time is None:
        return 0
    key = times.source.key("from_time")
    since = _like(times, options.from_time, key, options)
    first = int(np.searchsorted(times.values, since if times.are_dates else since - 1e-4 * dt))
    if first == len(times.values):
        raise times.error(-1, f"is the last, so {key} = {show_time(since)} leaves no rows.")
    return first


def _like(times: Times, setting: float | date | str, key: str, options: SeriesOptions) -> Any:
    """A setting as the same kind of time as the file's: a number or a date."""
    if times.are_dates and isinstance(setting, date):
        return to_datetime64(setting)
    if times.are_dates and isinstance(setting, str):
        for date_format in (options.date_format, None):
            with suppress(DateError):
                return parse_dates([setting.strip()], date_format, key)[0]
    if not times.are_dates and not isinstance(setting, date):
        with suppress(ValueError):
            if np.isfinite(number := float(setting)):
                return number
    if times.source.section == "truth" and key == "ensemble.start_time":
        key = "the run's start"
    kind = "a date" if times.are_dates else "a number"
    example = "such as 2024-01-31" if times.are_dates else "or dates in the file"
    raise times.error(0, f"is {kind}, but {key} is {setting}. Give {kind} for both, {example}.")


def _elapsed(times: Times, origin: np.datetime64, options: SeriesOptions) -> Array:
    """The model time from the origin to each date."""
    if options.time_unit is None:
        raise times.error(
            0,
            f"is a date. Set {times.source.key('time_unit')} to what one unit of the model's "
            'time is, such as "day" or "6 hours".',
        )
    length, in_months = parse_unit(options.time_unit)
    if in_months:
        return _months_between(origin, times.values) / length
    return (times.values - origin) / np.timedelta64(1, "s") / length


def _months_between(origin: Any, dates: NDArray[Any]) -> Array:
    """Whole from one day of the month to the same day of another, and between months' ends."""
    first_month, months = origin.astype("M8[M]"), dates.astype("M8[M]")
    from_starts = (dates - months) - (origin - first_month)
    one = np.timedelta64(1, "M")
    left, left_at_first = (months + one) - dates, (first_month + one) - origin
    both_ends = (left == left_at_first) & (left <= np.timedelta64(1, "D"))
    fraction = np.where(both_ends, 0.0, from_starts / (left + (dates - months)))
    return (months - first_month) / one + fraction
