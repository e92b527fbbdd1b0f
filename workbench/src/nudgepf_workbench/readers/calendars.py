"""The calendars of the CF conventions.

A date is kept as a datetime64 that counts the microseconds since its own calendar's 1970-01-01.
So differences are right in any calendar, but only a Gregorian date may be shown as it is.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

GREGORIAN = "proleptic_gregorian"
_SYNONYMS = {"": "standard", "gregorian": "standard", "360": "360_day"}
_SYNONYMS |= {"365_day": "noleap", "no_leap": "noleap", "365": "noleap", "366_day": "all_leap"}
NAMES = GREGORIAN, "standard", "julian", "noleap", "all_leap", "360_day"
_EPOCH = np.datetime64(0, "us")


@dataclass(frozen=True)
class Calendar:
    name: str = GREGORIAN

    @classmethod
    def called(cls, name: str) -> "Calendar":
        return cls(_SYNONYMS.get(name.lower(), name.lower()))

    @classmethod
    def of(cls, date: Any) -> "Calendar":
        return cls(getattr(date, "calendar", GREGORIAN))

    def agrees_with(self, other: "Calendar") -> bool:
        """The standard calendar is the Gregorian one since 1582, so their counts are the same."""
        return self == other or {self.name, other.name} == {GREGORIAN, "standard"}

    def stamp(self, *fields: int) -> np.datetime64:
        """From the year, month, day, hour and so on. A ValueError if there is no such date."""
        return _EPOCH + np.timedelta64(self._date(*fields) - self._date(1970, 1, 1), "us")

    def date(self, stamp: np.datetime64) -> Any:
        """A datetime, or outside the Gregorian calendar a cftime.datetime."""
        if self.name == GREGORIAN:
            return stamp.astype("M8[us]").item()
        return self._date(1970, 1, 1) + timedelta(microseconds=int((stamp - _EPOCH).astype(int)))

    def show(self, stamp: np.datetime64) -> str:
        text = (
            str(stamp.astype("M8[us]")) if self.name == GREGORIAN else self.date(stamp).isoformat()
        )
        return text.removesuffix(".000000").removesuffix("T00:00:00")

    def months(self, stamps: NDArray[Any]) -> NDArray[np.int64]:
        """The month that each date is in, counted from January 1970."""
        if self.name == GREGORIAN:
            return stamps.astype("M8[M]").astype(np.int64)
        days, back = np.unique(stamps.astype("M8[D]"), return_inverse=True)
        dates = map(self.date, days)
        return np.array([12 * (d.year - 1970) + d.month - 1 for d in dates], np.int64)[back]

    def month_starts(self, months: NDArray[np.int64]) -> NDArray[Any]:
        if self.name == GREGORIAN:
            return months.astype("M8[M]").astype("M8[us]")
        distinct, back = np.unique(months, return_inverse=True)
        starts = [self.stamp(1970 + month // 12, 1 + month % 12, 1) for month in distinct.tolist()]
        return np.array(starts, "M8[us]")[back]

    def _date(self, *fields: Any) -> Any:
        import cftime

        return partial(cftime.datetime, calendar=self.name)(*fields)


def stamp_of(date: Any) -> np.datetime64:
    """A date, a datetime with or without a zone, or a cftime.datetime."""
    if hasattr(date, "calendar"):
        return Calendar.of(date).stamp(*fields_of(date))
    if isinstance(date, datetime) and date.tzinfo is not None:
        date = date.astimezone(UTC).replace(tzinfo=None)
    return np.datetime64(date, "us")


def fields_of(date: Any) -> tuple[int, ...]:
    return date.year, date.month, date.day, date.hour, date.minute, date.second, date.microsecond
