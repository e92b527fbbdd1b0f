"""Dates as people write them. All become UTC, to the microsecond."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nudgepf_workbench.readers.wording import quoted

CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(z|utc|gmt|[-+]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[- ])?([a-z]{3})[a-z]*\.?[- ](?:(\d\d?),? )?(\d{4})")
_BEFORE_CLOCK = re.compile(r"(?:T|,?\s+)(?=\d\d?:)", re.IGNORECASE)
_ANY_DAY = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}[-/]\d\d"
    rf"|(\d\d?[- ])?({'|'.join(MONTHS)})[a-z]*\.?[- ](\d\d?,? )?\d{{2,4}}",
    re.IGNORECASE,
)


class DateError(Exception):
    """What is wrong with the date at `index`. The caller knows the file and the row."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


class _Moment(NamedTuple):
    microseconds: int
    has_zone: bool


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, though its form may be in doubt."""
    return bool(_ANY_DAY.fullmatch(_BEFORE_CLOCK.split(cell, maxsplit=1)[0]))


def parse_dates(
    cells: list[str], date_format: str | None, key: str
) -> tuple[NDArray[np.datetime64], bool]:
    """Dates that all have one form, and whether they give a zone. `key` names date_format."""
    if date_format is None:
        with suppress(ValueError, TypeError):
            return _parse_iso(cells)
    parse = _parser(cells, date_format, key)
    microseconds = np.empty(len(cells), np.int64)
    zones = np.empty(len(cells), np.bool_)
    for index, cell in enumerate(cells):
        try:
            microseconds[index], zones[index] = parse(cell)
        except (ValueError, re.error):
            raise DateError(index, _unreadable(cell, date_format, key)) from None
    if (odd := np.flatnonzero(zones != zones[0])).size:
        problem = "some dates have a time zone and some do not. Give it on all of them, or none."
        raise DateError(odd[0], problem)
    return microseconds.view("M8[us]"), bool(zones[0])


def _parse_iso(cells: list[str]) -> tuple[NDArray[np.datetime64], bool]:
    """The quick way. A mixture of dates with and without a zone is a TypeError."""
    epoch = _EPOCH.replace(tzinfo=UTC) if datetime.fromisoformat(cells[0]).tzinfo else _EPOCH
    counts = [(moment - epoch) // _MICROSECOND for moment in map(datetime.fromisoformat, cells)]
    return np.array(counts, np.int64).view("M8[us]"), epoch.tzinfo is not None


def _parser(cells: list[str], date_format: str | None, key: str) -> Callable[[str], _Moment]:
    if date_format is not None and re.search("%[HIXc]", date_format):
        return lambda cell: _moment(datetime.strptime(cell, date_format))
    day_first = date_format is None and _is_day_first(cells, key)

    # Days and clock times both repeat, so each is worked out once.
    @cache
    def midnight(day: str) -> int:
        parsed = datetime.strptime(day, date_format) if date_format else _day(day, day_first)
        return _moment(parsed).microseconds

    clock = cache(_clock)

    def parse(cell: str) -> _Moment:
        day, *rest = _BEFORE_CLOCK.split(cell, maxsplit=1)
        since_midnight, has_zone = clock(rest[0]) if rest else (0, False)
        return _Moment(midnight(day) + since_midnight, has_zone)

    return parse


def _is_day_first(cells: list[str], key: str) -> bool:
    """The order of 01/02/2024, which only a day past the 12th can settle."""
    doubt = None
    for index, cell in enumerate(cells):
        if not (match := _YEAR_LAST.match(cell)):
            continue
        first, second = int(match[1]), int(match[3])
        if max(first, second) > 12:
            return first > 12
        if doubt is None and first != second:
            doubt = index, match[2]
    if doubt is None:
        return True
    index, mark = doubt
    raise DateError(
        index,
        f"{quoted(cells[index])} is ambiguous: the day or the month could come first. "
        f'Set {key} = "%d{mark}%m{mark}%Y" or "%m{mark}%d{mark}%Y".',
    )


def _day(text: str, day_first: bool) -> datetime:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[2]), int(match[3] or 1))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        return datetime(int(match[4]), int(month), int(day))
    if match := _NAMED_MONTH.fullmatch(text.lower()):
        return datetime(int(match[4]), MONTHS.index(match[2]) + 1, int(match[1] or match[3] or 1))
    raise ValueError


def _clock(text: str) -> _Moment:
    if not (match := CLOCK.fullmatch(text.lower())):
        raise ValueError
    hour, minute = int(match[1]), int(match[2])
    second = float((match[3] or "0").replace(",", "."))
    half, zone = match[4], match[5]
    if minute > 59 or second >= 60 or (hour, minute, second) > ((12, 60) if half else (24, 0, 0)):
        raise ValueError
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    minutes = 60 * hour + minute - _zone_minutes(zone or "z")
    return _Moment(round((60 * minutes + second) * 1e6), zone is not None)


def _zone_minutes(zone: str) -> int:
    if zone.isalpha():
        return 0
    digits = zone[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return (60 * hours + minutes) * (-1 if zone[0] == "-" else 1)


def _moment(moment: datetime) -> _Moment:
    epoch = _EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH
    return _Moment((moment - epoch) // _MICROSECOND, moment.tzinfo is not None)


def _unreadable(cell: str, date_format: str | None, key: str) -> str:
    if not cell:
        return "the time is missing. Fill it in, or remove the row."
    if not any(map(str.isdigit, cell)):
        return f"{quoted(cell)} is not a date. If the line is not data, start it with #."
    if date_format is not None:
        return f'{quoted(cell)} is not a date of the form {key} = "{date_format}". Correct either.'
    example = "%d/%m/%y"
    if match := re.fullmatch(r"(\d\d?)/(\d\d?)/\d\d(\s.*)?", cell):
        example = "%m/%d/%y" if int(match[2]) > 12 or cell[-1] in "Mm" else example
    return (
        f"{quoted(cell)} is not a date in the calendar, or not in a form that can be told from "
        f'the file. Write it as 2024-01-31 18:00, or set {key}, such as "{example}".'
    )
