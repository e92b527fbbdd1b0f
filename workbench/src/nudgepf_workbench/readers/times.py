"""The columns of the time, read as numbers or as dates in UTC."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf_workbench.readers import cf_times, date_parts, zones
from nudgepf_workbench.readers.dates import DateError, is_date, parse_dates
from nudgepf_workbench.readers.numbers import parse_column
from nudgepf_workbench.readers.options import SPREADSHEET, UNIX, TimeOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.time_columns import TimeColumns
from nudgepf_workbench.readers.units import parse_unit
from nudgepf_workbench.readers.wording import warn
from nudgepf_workbench.readers.zone_names import parse_zone

_ZONE_AT_END = re.compile(r"(?<=[\dMm]) +([A-Z]{2,3}[TZCK])$", re.MULTILINE)
_OFFSET_AT_END = re.compile(r"[-+](?!00:?(?:00)?$)\d\d(?::?\d\d)?$")
_UNIX_SECONDS = 3e8, 4e9  # of the years 1979 to 2096
_DAY_NUMBERS = 10_000, 60_000  # of the years 1927 to 2064


def are_numbers(sheet: Sheet, found: TimeColumns, options: TimeOptions) -> bool:
    """Whether the cells are numbers, which may yet stand for dates."""
    if len(found.joined) != 1 or found.parts:
        return False
    if cf_times.are_dates(sheet.table.time_units) and not sheet.is_text(found.joined[0]):
        return True
    if options.date_format is not None:
        is_typed = sheet.table.time is not None and not sheet.is_text(found.joined[0])
        is_compact = len(sheet.first_cell(found.joined[0])) >= 6
        return options.date_format in (SPREADSHEET, UNIX) or (is_typed and not is_compact)
    return not is_date(sheet.first_cell(found.joined[0]))


def read_times(
    sheet: Sheet,
    found: TimeColumns,
    options: TimeOptions,
    decimal: str,
    groups: list[NDArray[np.intp]],
) -> Times:
    """`groups` are the rows of each station in a long table, or else all the rows."""
    column = found.of_time[0]
    times = Times(sheet.source, np.empty(0), sheet.rows, sheet.label(column))
    times = times.noting(f"time from {', '.join(repr(sheet.name(c)) for c in found.of_time)}")
    try:
        if are_numbers(sheet, found, options):
            times, names = _from_numbers(sheet, times, column, options, decimal), None
        else:
            times, names = _from_text(sheet, times, found, options.date_format)
        names = names or (None if found.zone is None else sheet.cells(found.zone))
        return _in_utc(times, options, names, sheet.names[column], groups)
    except DateError as error:
        raise sheet.error(error.index, column, str(error)) from None


def look_like_unix_seconds(times: Times) -> bool:
    low, high = _UNIX_SECONDS
    if times.are_dates or not ((times.values > low) & (times.values < high)).all():
        return False
    return date_parts.compact_dates(times.values) is None


def day_numbers_hint(times: Times) -> str:
    """A sentence for a message about numeric times, if this may be the cause."""
    if look_like_unix_seconds(times):
        first = date_parts.unix_dates(times.values[:1])[0]
        return (
            f" These look like seconds since 1970, the first being {times.show(first)}: if so, "
            f'set {times.source.key("date_format")} = "{UNIX}".'
        )
    low, high = _DAY_NUMBERS
    if times.are_dates or not ((times.values > low) & (times.values < high)).all():
        return ""
    first = date_parts.spreadsheet_dates(times.values[:1])[0]
    return (
        f" These look like a spreadsheet's day numbers, the first being {times.show(first)}: if "
        f'so, set {times.source.key("date_format")} = "{SPREADSHEET}", or save them as dates.'
    )


def _from_numbers(
    sheet: Sheet, times: Times, column: int, options: TimeOptions, decimal: str
) -> Times:
    key, units = sheet.source.key, sheet.table.time_units
    advice = (
        f"This column is read as the time: correct it, or set {key('time_column')} "
        f"or {key('date_format')}."
    )
    times = replace(times, values=parse_column(sheet, column, decimal, advice).astype(np.float64))
    if cf_times.are_dates(units):
        return cf_times.as_dates(times, units, sheet.table.calendar)
    if options.date_format == SPREADSHEET:
        return replace(times, values=date_parts.spreadsheet_dates(times.values))
    if options.date_format == UNIX:
        return replace(times, values=date_parts.unix_dates(times.values), is_utc=True)
    if (ratio := cf_times.ratio(units, options.time_unit)) is not None:
        return replace(times, values=times.values * ratio).noting(f"converted from {units}")
    if (dates := _if_compact(times, options)) is not None:
        return replace(times, values=dates).noting("its digits read as a date")
    # The other files inherit the readings' time_unit.
    if options.time_unit is not None and sheet.source.section == "observations":
        problem = (
            f"the times are numbers, so they are taken in the model's own unit, and "
            f"{key('time_unit')} has no effect. Remove it, or set {key('time_column')} or "
            f"{key('date_format')} if the file has dates."
        )
        warn(sheet.source.error(problem + day_numbers_hint(times), None, times.label))
    return times


def _if_compact(times: Times, options: TimeOptions) -> NDArray[Any] | None:
    """Numbers such as 2024091523 are dates, if dates are expected or the gaps depend on it."""
    if (found := date_parts.compact_dates(times.values)) is None:
        return None
    dates, valid = found
    digits = len(f"{times.values[0]:.0f}")
    counts = dates.astype(f"M8[{'MDhms'[digits // 2 - 3]}]").astype(np.int64)
    expected = options.time_unit is not None and (digits > 6 or parse_unit(options.time_unit)[1])
    if not expected and np.array_equal(np.diff(counts[valid]), np.diff(times.values[valid])):
        return None
    if not valid.all():
        raise times.error(
            int(valid.argmin()), "is not a date, as the others are by their digits. Correct it."
        )
    return dates


def _from_text(
    sheet: Sheet, times: Times, found: TimeColumns, date_format: str | None
) -> tuple[Times, list[str] | None]:
    """The dates, and the names of their zones if the cells end with those."""
    columns, parts = [sheet.cells(column) for column in found.joined], found.parts
    if "year" in parts:
        days = date_parts.read_parts(sheet, parts)
        if not columns:
            return replace(times, values=days), None
        columns, parts = [np.datetime_as_string(days, "D").tolist(), *columns], {}
    cells = columns[0] if len(columns) == 1 else list(map(" ".join, zip(*columns, strict=True)))
    names = None
    if date_format is None and _ZONE_AT_END.search(cells[0]):
        pieces = [[*_ZONE_AT_END.split(cell), ""] for cell in cells]
        if {piece[1] for piece in pieces} - {"UTC", "GMT"}:
            cells, names = [piece[0] for piece in pieces], [piece[1] for piece in pieces]
    dates, is_utc = parse_dates(cells, date_format, sheet.source.key("date_format"))
    dates = date_parts.read_parts(sheet, parts, dates) if parts else dates
    was_local = is_utc and any(map(_OFFSET_AT_END.search, (cells[0], cells[len(cells) // 2])))
    return replace(times, values=dates, is_utc=is_utc, was_local=was_local), names


def _in_utc(
    times: Times,
    options: TimeOptions,
    names: list[str] | None,
    header: str,
    groups: list[NDArray[np.intp]],
) -> Times:
    zone = parse_zone(options.time_zone) if options.time_zone else None
    if not times.are_dates or times.is_utc:
        if zone and times.source.section == "observations":
            why = "give their own zone" if times.are_dates else "are numbers"
            key = times.source.key("time_zone")
            warn(times.source.error(f"the times {why}, so {key} has no effect. Remove it."))
        return times
    if names is not None:
        return zones.by_row(times, names, zone)
    zone = zones.in_header(header) or zone
    return zones.by_zone(times, zone, groups) if zone else times
