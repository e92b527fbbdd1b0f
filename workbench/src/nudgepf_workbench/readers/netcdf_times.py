"""A NetCDF file's times, by the CF conventions."""

import re

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.dates import DateError, parse_dates
from nudgepf_workbench.readers.names import may_be_time, says_time
from nudgepf_workbench.readers.netcdf_files import Variable
from nudgepf_workbench.readers.options import SeriesOptions
from nudgepf_workbench.readers.table import Source, Times, listed, quoted
from nudgepf_workbench.readers.units import parse_unit

_SINCE = re.compile(r"(.+?)\s+since\s+(\d{1,4})(-.*)", re.IGNORECASE)
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LATEST = 2e17  # microseconds: some six thousand years


def find_time(variables: dict[str, Variable], options: SeriesOptions, source: Source) -> Variable:
    vectors = [v for v in variables.values() if len(v.dimensions) == 1 or v.data.dtype == "S1"]
    if options.time_column is not None:
        found = [v for v in vectors if v.name.lower() == str(options.time_column).lower()]
    else:
        found = (
            [v for v in vectors if says_time(v.name)]
            or [v for v in vectors if v.text("axis") == "T" or _SINCE.match(v.text("units"))]
            or [v for v in vectors if may_be_time(v.name) and v.name != "T"]
        )
    if len(found) == 1:
        return found[0]
    names = listed([variable.name for variable in found or vectors]) or "none"
    raise source.error(
        f"cannot tell which variable holds the times. Set {source.key('time_column')} to the "
        f"name of one with a single dimension; the file has {names}."
    )


def read_times(variable: Variable, options: SeriesOptions, source: Source) -> Times:
    label = f"variable {quoted(variable.name)}"
    rows = np.arange(1, variable.data.shape[0] + 1, dtype=np.int64)
    if not rows.size:
        raise source.error("there are no times. Check that it is the right file.", None, label)
    units = variable.text("units")
    try:
        if not variable.is_numeric:
            dates = parse_dates(variable.strings(), options.date_format, source.key("date_format"))
            return Times(source, dates, rows, label)
        if since := _SINCE.fullmatch(units):
            dates = _since(variable.numbers(), since, variable.text("calendar").lower())
            return Times(source, dates, rows, label)
    except DateError as error:
        raise source.error(str(error), rows[error.index], label) from None
    return Times(source, variable.numbers() * _ratio(units, options.time_unit), rows, label)


def _since(counts: Array, units: re.Match[str], calendar: str) -> NDArray[np.datetime64]:
    advice = "Store the times as plain numbers in the model's unit instead."
    # CF allows single digits throughout, as in 1900-1-1 0:0:0.
    start = units[2].zfill(4) + re.sub(r":(\d)(?!\d)", r":0\1", units[3])
    try:
        length, in_months = parse_unit(units[1])
        (origin,) = parse_dates([start], None, "")
    except (ValueError, DateError):
        raise DateError(0, f"the units {quoted(units[0])} are not understood. {advice}") from None
    standard = calendar in ("", "standard", "gregorian") and origin >= _GREGORIAN_REFORM
    if not standard and calendar != "proleptic_gregorian":
        name = quoted(calendar or "standard")
        problem = f"dates in the {name} calendar from {units[2]} on are not all Gregorian."
        raise DateError(0, f"{problem} {advice}")

    counts = counts * length
    usable = np.abs(counts) * (2.7e12 if in_months else 1e6) < _LATEST
    if not usable.all():
        raise DateError(int(usable.argmin()), "the time is missing or out of range. Correct it.")
    if not in_months:
        return origin + np.rint(counts * 1e6).astype("m8[us]")
    if (parts := np.flatnonzero(counts % 1)).size:
        raise DateError(parts[0], f"a fraction of a month has no one length. {advice}")
    month = origin.astype("M8[M]")
    return (month + counts.astype("m8[M]")) + (origin - month)


def _ratio(units: str, time_unit: str | None) -> float:
    """How many of the model's units make one of the file's, if both are known."""
    try:
        (theirs, in_months), (ours, also) = parse_unit(units), parse_unit(time_unit or "")
    except ValueError:
        return 1.0
    seconds_in_a_month = 365.2425 * 86400 / 12
    return theirs / ours * seconds_in_a_month ** (in_months - also)
