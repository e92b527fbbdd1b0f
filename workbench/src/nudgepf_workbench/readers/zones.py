"""From local clock times to UTC."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf_workbench.readers.dates import DateError
from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.wording import quoted, warn
from nudgepf_workbench.readers.zone_names import parse_zone

_DAY = np.timedelta64(1, "D")


def by_zone(times: Times, zone: tzinfo, groups: Iterable[NDArray[np.intp]]) -> Times:
    """Each group holds the rows of one sequence of times, whose order settles a repeated hour."""
    first, second = _offsets(times.values, zone)
    key = times.source.key("time_zone")
    if (skipped := np.flatnonzero(first < second)).size:
        raise times.error(
            skipped[0],
            f"does not exist in {zone}, where the clocks went forward. If the logger's clock "
            f'never changes, set {key} to its fixed offset, such as "-05:00".',
        )
    twice, later = first > second, np.zeros(len(first), np.bool_)
    for rows in groups:
        if twice[rows].any():
            later[_second_passes(times, rows, twice)] = True

    def to_utc(local: np.datetime64) -> np.datetime64:
        return local - _offsets(np.array([local]), zone)[0][0]

    values = times.values - np.where(later, second, first)
    moved = bool((values != times.values).any())
    converted = replace(times, values=values, is_utc=True, was_local=moved, to_utc=to_utc)
    return converted.noting("in UTC" if str(zone) == "UTC" else f"from {zone} to UTC")


def by_row(times: Times, names: list[str], zone: tzinfo | None) -> Times:
    """Each row names its zone. An abbreviation that `zone` uses has its meaning there."""
    own = _abbreviations(zone, times.values) if zone else {}
    cells, offsets = np.array(names), np.zeros(len(names), "m8[us]")
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(cells == name)
        try:
            found = own.get(name.upper()) or parse_zone(name, abbreviated=True)
        except ValueError:
            problem = f"the time zone {quoted(name)} is not known. Correct it, or set "
            key = times.source.key("time_zone")
            raise DateError(
                rows[0], f'{problem}{key} to a place, such as "Asia/Kolkata".'
            ) from None
        local = times.take(rows)
        if isinstance(found, timedelta):
            offsets[rows] = found
        else:
            offsets[rows] = local.values - by_zone(local, found, [np.arange(len(rows))]).values
    to_utc = partial(_as_nearest_row, times.values, offsets)
    converted = replace(times, values=times.values - offsets, is_utc=True, to_utc=to_utc)
    converted = replace(converted, was_local=bool(offsets.astype(np.int64).any()))
    return converted.noting(f"from {', '.join(list(dict.fromkeys(names))[:4])} to UTC")


def in_header(name: str) -> tzinfo | None:
    """The offset in a logger's name for its times, such as "Date Time, GMT-04:00"."""
    match = re.search(r"\b(?:GMT|UTC) ?[-+]\d\d?(?::?\d\d)?\b", name)
    return parse_zone(match[0]) if match else None


def _as_nearest_row(local: NDArray[Any], offsets: NDArray[Any], time: np.datetime64) -> Any:
    return time - offsets[np.abs(local - time).argmin()]


def _abbreviations(zone: tzinfo, dates: NDArray[Any]) -> dict[str | None, timedelta | None]:
    years = np.unique(dates.astype("M8[Y]")).tolist()
    seasons = [datetime(year.year, month, 1, tzinfo=zone) for year in years for month in (1, 7)]
    return {season.tzname(): season.utcoffset() for season in seasons}


def _offsets(local: NDArray[Any], zone: tzinfo) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each time's offset before a change of the clocks and after it. Most have only one."""

    def at(times: NDArray[Any], fold: int) -> NDArray[Any]:
        moments = times.astype("M8[us]").tolist()
        return np.array([zone.utcoffset(each.replace(fold=fold)) for each in moments], "m8[us]")

    days, back = np.unique(local.astype("M8[D]"), return_inverse=True)
    at_start = at(days, 0)
    changes = (at_start != at(days + _DAY, 1))[back]
    first, second = at_start[back], at_start[back]
    first[changes], second[changes] = at(local[changes], 0), at(local[changes], 1)
    return first, second


def _second_passes(times: Times, rows: NDArray[np.intp], twice: NDArray[np.bool_]) -> list[int]:
    """The rows that come after the clocks went back."""
    if times.values[rows[-1]] < times.values[rows[0]]:
        rows = rows[::-1]
    doubtful, later = rows[twice[rows]], []
    if (np.diff(times.values[rows[~twice[rows]]]) < np.timedelta64(0, "us")).any():
        raise times.error(
            doubtful[0],
            "came twice, as the clocks went back, and the rows are in no order that could tell "
            "which is meant. Sort them, or give each date its offset, such as -05:00.",
        )
    for night in np.split(doubtful, np.flatnonzero(np.diff(times.values[doubtful]) > _DAY) + 1):
        back = np.flatnonzero(np.diff(times.values[night]) <= np.timedelta64(0, "us"))
        if back.size:
            later += night[back[0] + 1 :].tolist()
        else:
            problem = "came twice, as the clocks went back, but is in the file only once."
            warn(times.error(night[0], f"{problem} It is taken as the first of the two."))
    return later
