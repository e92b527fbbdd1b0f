"""Times whose file states their units, by the CF conventions."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.calendars import GREGORIAN, NAMES, Calendar
from nudgepf_workbench.readers.dates import DateError
from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.units import parse_unit
from nudgepf_workbench.readers.wording import listed, quoted

_SINCE = re.compile(r"(.+?)\s+(?:since|after|from|ref|@)\s+(.+)", re.IGNORECASE)
# As UDUNITS reads it: single digits will do, and a zone after a clock time needs no sign.
_ORIGIN = re.compile(
    r"(-?\d{1,4})(?:-?(\d\d?)(?:-?(\d\d?))?)?"
    r"(?:[t_\s]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc?|gmt)?\s*(?:([-+]|(?<=\s))(\d\d??)(?::?(\d\d))?)?\s*(?:z|utc?|gmt)?",
    re.IGNORECASE,
)
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LATEST = 4e17  # microseconds: twelve thousand years, so that Julian days fit
_ADVICE = "Store the times as plain numbers in the model's unit instead."


def are_dates(units: str) -> bool:
    return bool(_SINCE.fullmatch(units))


def as_dates(counts: Times, units: str, calendar_name: str) -> Times:
    """Counts of a unit since an origin."""
    calendar = Calendar.called(calendar_name)
    if calendar.name not in NAMES:
        problem = f"the calendar {quoted(calendar_name)} is none of {listed(NAMES)}."
        raise DateError(0, f"{problem} {_ADVICE}")
    unit, origin = _SINCE.split(units)[1:3]
    try:
        length, in_months = parse_unit(unit)
        start = _origin(origin, calendar)
    except ValueError:
        raise DateError(0, f"the units {quoted(units)} are not understood. {_ADVICE}") from None
    if in_months and calendar.name == "360_day":
        length, in_months = length * 30 * 86400, False

    elapsed = counts.values * length
    usable = np.abs(elapsed) * (2.7e12 if in_months else 1e6) < _LATEST
    if not usable.all():
        raise DateError(int(usable.argmin()), "the time is missing or out of range. Correct it.")
    if in_months:
        dates = _after_months(start, elapsed, calendar)
    else:
        dates = start + np.rint(elapsed * 1e6).astype("m8[us]")
    if calendar.name == "standard" and dates.min() >= _GREGORIAN_REFORM:
        calendar = Calendar(GREGORIAN)
    return replace(counts, values=dates, calendar=calendar, is_utc=True)


def ratio(units: str, time_unit: str | None) -> float | None:
    """How many of the model's units make one of the file's, if both are known."""
    try:
        (theirs, in_months), (ours, also) = parse_unit(units), parse_unit(time_unit or "")
    except ValueError:
        return None
    seconds_in_a_month = 365.2425 * 86400 / 12
    return theirs / ours * seconds_in_a_month ** (in_months - also)


def _origin(text: str, calendar: Calendar) -> np.datetime64:
    if not (match := _ORIGIN.fullmatch(text.strip())):
        raise ValueError
    year, month, day, hour, minute, second, sign, zone_hours, zone_minutes = match.groups()
    zone = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    seconds = 60 * (60 * int(hour or 0) + int(minute or 0) - zone) + float(second or 0)
    midnight = calendar.stamp(int(year), int(month or 1), int(day or 1))
    return midnight + np.timedelta64(round(seconds * 1e6), "us")


def _after_months(start: np.datetime64, months: Array, calendar: Calendar) -> NDArray[Any]:
    if (parts := np.flatnonzero(months % 1)).size:
        raise DateError(parts[0], f"a fraction of a month has no one length. {_ADVICE}")
    first = calendar.months(np.array([start]))
    within = start - calendar.month_starts(first)
    return calendar.month_starts(first + months.astype(np.int64)) + within
