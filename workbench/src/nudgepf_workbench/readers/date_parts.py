"""Dates that are spread over several columns, or written as one number."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.dates import MONTHS, DateError
from nudgepf_workbench.readers.names import plain
from nudgepf_workbench.readers.sheet import Sheet

ORDER = "year", "month", "day", "hour", "minute", "second"
_DAY_OF_YEAR, _HOUR_MINUTE = "day of the year", "hhmm"
_ROLES = {
    name: role
    for role, names in {
        "year": "year yr yy yyyy y jahr année annee año ano",
        "month": "month mon mo mm mth m monat mois mes",
        "day": "day dd dy da d tag jour dia día",
        "hour": "hour hh hr h stunde heure hora",
        "minute": "minute min mn mi",
        "second": "second sec ss",
        _DAY_OF_YEAR: "doy jday yday dayofyear julianday",
        _HOUR_MINUTE: "hhmm hrmn",
    }.items()
    for name in names.split()
}
_RANGES = {"year": (100, 9999), "month": (1, 12), "day": (1, 31), "hour": (0, 24)}
_RANGES |= {"minute": (0, 59), "second": (0, 59), _DAY_OF_YEAR: (1, 366), _HOUR_MINUTE: (0, 2400)}
_SECONDS = {"day": 86400, _DAY_OF_YEAR: 86400, "hour": 3600, "minute": 60, "second": 1}
_LIKELY_YEARS = 1800, 2100  # narrow, so that few other long numbers pass for dates
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")


def roles_of(names: list[str]) -> list[str | None]:
    """The part of a date that each name stands for. "mm" after an hour is the minute."""
    roles: list[str | None] = []
    for name in names:
        role = _ROLES.get(re.sub(r"\(.*|[\W_]|utc$", "", plain(name)))
        is_minute = role == "month" and plain(name) in ("mm", "m") and roles[-1:] == ["hour"]
        roles.append("minute" if is_minute else role)
    return roles


def named_parts(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """The columns whose names and cells are those of a date's parts, by role."""
    parts: dict[str, int] = {}
    roles = roles_of([sheet.names[column] for column in columns])
    for column, role in zip(columns, roles, strict=True):
        # "min" is a minute only after an hour, and a day's "hour" may be a reading.
        larger = {"minute": "hour", "second": "minute"}.get(role or "")
        apart = role in ORDER[3:] and column - 1 not in parts.values()
        if role is None or role in parts or apart or (larger and larger not in parts):
            continue
        numbers = _numbers(sheet, column, role)
        fits = ~_is_outside(numbers, role) | ((role == "year") & np.isin(numbers, range(100)))
        if 2 * fits.sum() > len(fits):
            parts[role] = column
    date = sorted(parts[role] for role in ORDER[:3] if role in parts)
    names = {role: plain(sheet.names[column]) for role, column in parts.items()}
    if (len(date) == 3 and date[2] - date[0] == 2) or "yy" in names.get("year", ""):
        return parts
    # Outside a whole date, "y" and "mm" are more likely to name readings.
    return {role: parts[role] for role, name in names.items() if len(name) > 1 and name != "mm"}


def read_parts(sheet: Sheet, parts: Mapping[str, int], start: Any = None) -> NDArray[Any]:
    """The dates that the parts give, or their times of day after the midnights `start`."""
    if "hour" in parts and "minute" not in parts and _has_minutes(sheet, parts["hour"]):
        parts = {_HOUR_MINUTE if role == "hour" else role: c for role, c in parts.items()}
    numbers = {role: _numbers(sheet, column, role) for role, column in parts.items()}
    for role, column in parts.items():
        if (bad := np.flatnonzero(_is_outside(numbers[role], role))).size:
            cell = sheet.cell(bad[0], column)
            problem = f"{cell!r} cannot be a date's {role}. Correct it"
            if role == "year" and cell.isdigit():
                codes = " ".join(_code(role) for role in parts)
                key = sheet.source.key("date_format")
                problem = f'the year {cell!r} has no century. Set {key} = "{codes}"'
            raise sheet.error(
                bad[0], column, f"{problem}, or set {sheet.source.key('time_column')}."
            )
    dates, exists = _from_numbers(numbers, start)
    if not exists.all():
        raise DateError(int(exists.argmin()), "there is no such day in the calendar. Correct it.")
    return dates


def compact_dates(numbers: Array) -> tuple[NDArray[Any], NDArray[np.bool_]] | None:
    """Numbers such as 2024091523 as dates, and which of them can be; None if most cannot."""
    digits = len(f"{numbers[0]:.0f}")
    if digits not in (6, 8, 10, 12, 14) or not np.isfinite(numbers).all() or (numbers % 1).any():
        return None
    parts, rest = {}, numbers
    for role in reversed(ORDER[1 : digits // 2 - 1]):
        rest, parts[role] = np.divmod(rest, 100)
    valid = (rest >= _LIKELY_YEARS[0]) & (rest <= _LIKELY_YEARS[1])
    for role, part in parts.items():
        valid &= ~_is_outside(part, role)
    dates, exists = _from_numbers({"year": np.where(valid, rest, 1970), **parts}, None)
    valid &= exists
    return (dates, valid) if valid.mean() > 0.9 else None


def spreadsheet_dates(days: Array) -> NDArray[Any]:
    """To the second, as the day numbers are seldom saved with more digits than that needs."""
    # Before March 1900 the programs disagree, since Excel counts a 29 February.
    if (bad := np.flatnonzero(~((days > 60) & (days < 3e6)))).size:
        raise DateError(bad[0], "this is not a spreadsheet's day number. Correct it.")
    return _SPREADSHEET_EPOCH + np.rint(days * 86400).astype("m8[s]")


def unix_dates(seconds: Array) -> NDArray[Any]:
    if (bad := np.flatnonzero(~(np.abs(seconds) < 3e10))).size:  # about a thousand years
        raise DateError(bad[0], "this is not a number of seconds since 1970. Is it milliseconds?")
    return np.rint(seconds * 1e6).astype(np.int64).astype("M8[us]")


def _from_numbers(parts: Mapping[str, Array], start: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    seconds: Any = sum(
        (parts[role] - (length == 86400)) * length
        for role, length in _SECONDS.items()
        if role in parts
    )
    if _HOUR_MINUTE in parts:
        seconds = seconds + 3600 * (parts[_HOUR_MINUTE] // 100) + 60 * (parts[_HOUR_MINUTE] % 100)
    exists = np.ones(len(next(iter(parts.values()))), np.bool_)
    if start is None:
        months = (12 * (parts["year"] - 1970) + parts.get("month", 1) - 1).astype("M8[M]")
        start = months.astype("M8[us]")
        for role, span in (("day", 1), (_DAY_OF_YEAR, 12)):
            if role in parts:
                end = (months + np.timedelta64(span, "M")).astype("M8[us]")
                exists &= parts[role] <= (end - start) / np.timedelta64(1, "D")
    return start + np.rint(np.multiply(seconds, 1e6)).astype("m8[us]"), exists


def _has_minutes(sheet: Sheet, column: int) -> bool:
    """Whether hours are written as 0005 or 930. Just one such among many is a slip."""
    cells = set(sheet.cells(column))
    return 2 * sum(cell.isdecimal() and len(cell) in (3, 4) for cell in cells) > len(cells)


def _numbers(sheet: Sheet, column: int, role: str) -> Array:
    """NaN for a cell that holds no number."""

    def number(cell: str) -> float:
        if role == "month" and cell[:3].lower() in MONTHS:
            return MONTHS.index(cell[:3].lower()) + 1
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return np.nan

    cells = sheet.cells(column)
    known = {cell: number(cell) for cell in set(cells)}
    return np.fromiter(map(known.get, cells), np.float64, len(cells))


def _is_outside(numbers: Array, role: str) -> NDArray[np.bool_]:
    low, high = _RANGES[role]
    numbers = np.where(np.isfinite(numbers), numbers, -1.0)
    whole = np.floor(numbers) if role in ("hour", "second") else numbers
    bad_minute = (role == _HOUR_MINUTE) & (numbers % 100 > 59)
    return (whole < low) | (whole > high) | (whole % 1 != 0) | bad_minute


def _code(role: str) -> str:
    codes = dict(zip(ORDER, ("%y", "%m", "%d", "%H", "%M", "%S"), strict=True))
    return (codes | {_DAY_OF_YEAR: "%j", _HOUR_MINUTE: "%H%M"})[role]
