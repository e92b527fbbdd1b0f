"""Between dates and the model's time. An origin is a datetime or a cftime.datetime."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.calendars import GREGORIAN, Calendar, stamp_of
from nudgepf_workbench.readers.units import parse_unit

_DAY = np.timedelta64(1, "D")
_ISO = re.compile(r"(-?\d+)-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?)?")


def calendar_of(origin: Any) -> str:
    return Calendar.of(origin).name


def parse_origin(text: str, calendar: str = GREGORIAN) -> Any:
    """The date that `isoformat` wrote. A ValueError if the calendar has no such date."""
    if not (match := _ISO.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is not a date")
    *fields, fraction = match.groups("0")
    known = Calendar(calendar or GREGORIAN)
    return known.date(known.stamp(*map(int, fields), int(fraction.ljust(6, "0"))))


def to_dates(times: Array, origin: Any, unit: str) -> NDArray[Any]:
    """As datetime64, or outside the Gregorian calendar as cftime's objects."""
    calendar, stamps = Calendar.of(origin), _stamps(times, origin, unit)
    return stamps if calendar.name == GREGORIAN else np.array(list(map(calendar.date, stamps)))


def date_texts(times: Array, origin: Any, unit: str) -> list[str]:
    """ISO dates, all with a clock time or all without."""
    stamps, calendar = _stamps(times, origin, unit), Calendar.of(origin)
    texts = list(map(calendar.show, stamps))
    if all("T" not in text for text in texts):
        return texts
    return [text if "T" in text else f"{text}T00:00:00" for text in texts]


def elapsed_microseconds(times: Array, origin: Any, unit: str) -> NDArray[np.int64]:
    return (_stamps(times, origin, unit) - stamp_of(origin)).astype("m8[us]").astype(np.int64)


def to_model_times(
    stamps: NDArray[Any], start: np.datetime64, unit: str, calendar: Calendar
) -> Array:
    length, in_months = parse_unit(unit)
    if not in_months:
        return (stamps - start) / np.timedelta64(1, "s") / length
    # Whole from one day of the month to the same day of another, and between months' ends.
    stamps = np.r_[start, stamps]
    months = calendar.months(stamps)
    gone, left = stamps - calendar.month_starts(months), calendar.month_starts(months + 1) - stamps
    both_ends = (left == left[0]) & (left <= _DAY)
    fraction = np.where(both_ends, 0.0, (gone - gone[0]) / (gone + left))
    return (months - months[0] + fraction)[1:] / length


def _stamps(times: Array, origin: Any, unit: str) -> NDArray[Any]:
    start, calendar = stamp_of(origin), Calendar.of(origin)
    length, in_months = parse_unit(unit)
    if not in_months:
        return start + np.round(times * length * 1e6).astype("m8[us]")
    whole, fraction = np.divmod(np.round(times * length, 9), 1)
    months = calendar.months(np.array([start])) + np.r_[0, whole].astype(np.int64)
    starts = calendar.month_starts(months)
    lengths = calendar.month_starts(months + 1) - starts
    day = start.astype("M8[D]")
    # From the end of one month, whole months lead to the ends of others.
    at_end = day + _DAY == starts[0] + lengths[0]
    days = np.minimum(30 * _DAY if at_end else day - starts[0], lengths[1:] - _DAY)
    return starts[1:] + days + (start - day) + lengths[1:] * fraction
