"""Setting a file's times against the run's start."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf_workbench.readers import date_parts
from nudgepf_workbench.readers.calendars import GREGORIAN, Calendar, fields_of, stamp_of
from nudgepf_workbench.readers.dates import DateError, parse_dates
from nudgepf_workbench.readers.model_time import parse_origin, to_model_times
from nudgepf_workbench.readers.options import SPREADSHEET, UNIX, TimeOptions
from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.times import day_numbers_hint
from nudgepf_workbench.readers.zone_names import parse_zone


def in_calendar_of(times: Times, start_time: Any) -> Times:
    """The truth and the inputs follow the readings, whose origin is their `start_time`."""
    if times.source.section == "observations" or not times.are_dates or not _is_date(start_time):
        return times
    calendar = Calendar.of(start_time)
    if times.calendar is not None and not times.calendar.agrees_with(calendar):
        raise times.error(
            0,
            f"is in the {times.calendar.name} calendar, but the readings are in the "
            f"{calendar.name} one. Convert one of the files.",
        )
    if times.calendar is not None or calendar.name == GREGORIAN:
        return replace(times, calendar=calendar)
    values = np.empty_like(times.values)
    for index, moment in enumerate(times.values.tolist()):
        try:
            values[index] = calendar.stamp(*fields_of(moment))
        except ValueError:
            problem = f"is not in the readings' {calendar.name} calendar. Remove the row."
            raise times.error(index, problem) from None
    return replace(times, values=values, calendar=calendar)


def start_of(times: Times, start_time: Any, options: TimeOptions) -> Any:
    """The run's start as the same kind of time as the file's: a number or a date."""
    if times.source.section == "observations":
        return _like(times, start_time, "ensemble.start_time", options)
    if times.are_dates and _is_date(start_time):
        return stamp_of(start_time)  # in UTC already
    if times.are_dates and not isinstance(start_time, str):
        raise times.error(
            0,
            f"is a date, but the run's start is {start_time}. Give the readings dates too or, with "
            "[twin], set ensemble.start_time to a date.",
        )
    return _like(times, start_time, "the run's start", options)


def start_date(setting: Any, options: TimeOptions) -> datetime:
    """In UTC, for a run with no file of readings to go by."""
    try:
        stamp, is_utc = _gregorian(setting, options.date_format)
    except (ValueError, DateError):
        raise NudgepfError(
            f"ensemble.start_time is {setting!r}. Give a number, or a date such as 2024-01-31."
        ) from None
    if options.time_unit is None:
        raise NudgepfError(
            "ensemble.start_time is a date. Set observations.time_unit to what one unit of the "
            'model\'s time is, such as "day" or "6 hours".'
        )
    moment: datetime = stamp.astype("M8[us]").item()
    zone = parse_zone(options.time_zone) if options.time_zone and not is_utc else UTC
    return moment.replace(tzinfo=zone).astimezone(UTC).replace(tzinfo=None)


def wanted_rows(times: Times, options: TimeOptions, slack: float) -> slice:
    """Those from `from_time` to `to_time`, which numeric times may miss by `slack`."""
    first, end = 0, len(times.values)
    if options.from_time is not None:
        key = times.source.key("from_time")
        since = _like(times, options.from_time, key, options)
        first = int(np.searchsorted(times.values, since if times.are_dates else since - slack))
        if first == end:
            raise times.error(-1, f"is the last, so {key} = {times.show(since)} leaves no rows.")
    if options.to_time is not None:
        key = times.source.key("to_time")
        until = _like(times, options.to_time, key, options)
        last = until if times.are_dates else until + slack
        end = int(np.searchsorted(times.values, last, side="right"))
        if end <= first:
            problem = f"is the first to be read, so {key} = {times.show(until)} leaves no rows."
            raise times.error(first, problem)
    return slice(first, end)


def elapsed(times: Times, start: Any, time_unit: str | None) -> Array:
    """The model time from the start to each of the times."""
    if not times.are_dates:
        return times.values - start
    if time_unit is None:
        key = "observations.time_unit" if times.source.section == "inputs" else None
        raise times.error(
            0,
            f"is a date. Set {key or times.source.key('time_unit')} to what one unit of the "
            'model\'s time is, such as "day" or "6 hours".',
        )
    return to_model_times(times.values, start, time_unit, times.calendar or Calendar())


def _like(times: Times, setting: Any, key: str, options: TimeOptions) -> Any:
    with suppress(ValueError, DateError):
        if times.are_dates:
            return _as_date(times, setting, options.date_format)
        if not _is_date(setting) and np.isfinite(number := float(setting)):
            return number
    kind = "a date" if times.are_dates else "a number"
    example = "such as 2024-01-31" if times.are_dates else "or dates in the file"
    if times.calendar not in (None, Calendar()):
        example += f", in the {(times.calendar or Calendar()).name} calendar"
    advice = f"Give {kind} for both, {example}.{day_numbers_hint(times)}"
    raise times.error(0, f"is {kind}, but {key} is {setting}. {advice}")


def _as_date(times: Times, setting: Any, date_format: str | None) -> np.datetime64:
    """A setting with no zone is on the file's clock."""
    calendar = times.calendar or Calendar()
    if hasattr(setting, "calendar"):
        return calendar.stamp(*fields_of(setting))
    if isinstance(setting, str) and calendar.name != GREGORIAN:
        with suppress(ValueError):
            return stamp_of(parse_origin(setting, calendar.name))
    stamp, is_utc = _gregorian(setting, date_format)
    if calendar.name != GREGORIAN:
        return calendar.stamp(*fields_of(stamp.item()))
    return stamp if is_utc or times.to_utc is None else times.to_utc(stamp)


def _gregorian(setting: Any, date_format: str | None) -> tuple[Any, bool]:
    if isinstance(setting, date):
        return stamp_of(setting), isinstance(setting, datetime) and setting.tzinfo is not None
    if isinstance(setting, str):
        for form in (date_format, None):
            with suppress(DateError):
                stamps, is_utc = parse_dates([setting.strip()], form, "")
                return stamps[0], is_utc
    number = np.array([float(setting)])
    if date_format == SPREADSHEET:
        return date_parts.spreadsheet_dates(number)[0], False
    if date_format == UNIX:
        return date_parts.unix_dates(number)[0], True
    if (compact := date_parts.compact_dates(number)) is None:
        raise ValueError
    return compact[0][0], False


def _is_date(setting: object) -> bool:
    return isinstance(setting, date) or hasattr(setting, "calendar")
