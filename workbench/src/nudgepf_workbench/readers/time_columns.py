"""Which columns hold the time."""

from dataclasses import dataclass, field

import numpy as np

from nudgepf_workbench.readers import date_parts
from nudgepf_workbench.readers.dates import CLOCK, is_date
from nudgepf_workbench.readers.names import (
    locate,
    may_be_time,
    may_count_rows,
    plain,
    says_station,
    says_time,
    says_zone,
)
from nudgepf_workbench.readers.options import TimeOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.wording import listed, warn
from nudgepf_workbench.readers.zone_names import is_plainly_a_zone


@dataclass
class TimeColumns:
    """A time is `joined` from the text of some columns, or built from `parts`, or both."""

    joined: list[int] = field(default_factory=list)
    parts: dict[str, int] = field(default_factory=dict)
    zone: int | None = None

    @property
    def of_time(self) -> list[int]:
        return sorted([*self.joined, *self.parts.values()])

    @property
    def all(self) -> list[int]:
        return self.of_time + ([] if self.zone is None else [self.zone])


def find_time_columns(sheet: Sheet, options: TimeOptions, width: int | None) -> TimeColumns:
    given = options.time_columns
    picked = {plain(c) if isinstance(c, str) else c for c in options.value_columns}
    free = [c for c in sheet.used_columns() if not {c + 1, plain(sheet.names[c])} & picked]
    if len(given) > 1:
        found = _listed(sheet, locate(given, sheet.names, sheet.source, "time_column"), options)
    elif sheet.table.time is not None:
        return TimeColumns([sheet.table.time])
    elif given:
        found = _alone(sheet, locate(given, sheet.names, sheet.source, "time_column")[0], free)
        _refuse_lone_part(sheet, found.joined[0], date_parts.named_parts(sheet, free))
    else:
        found = _in_parts(sheet, free, options) or _alone(
            sheet, _one(sheet, free, options, width), free
        )
    if found.parts or len(found.joined) > 1 or ":" in sheet.first_cell(found.joined[0]):
        found.zone = next((c for c in free if _holds_zones(sheet, c)), None)
    return found


def counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a header leaves a column of whole numbers unnamed, or calls it a counter."""
    named_so = any(sheet.names) and may_count_rows(sheet.names[column])
    return named_so and sheet.whole_numbers(column) is not None


def _listed(sheet: Sheet, columns: list[int], options: TimeOptions) -> TimeColumns:
    """Names say which part is which; failing that, the largest comes first."""
    if options.date_format is not None:
        return TimeColumns(columns)
    joined = [column for column in columns if _holds_days(sheet, column)]
    order = date_parts.ORDER[3:] if joined else date_parts.ORDER
    joined += [column for column in columns if _holds_clocks(sheet, column)]
    rest = [column for column in columns if column not in joined]
    roles = date_parts.roles_of([sheet.names[column] for column in rest])
    unclaimed = (role for role in order if role not in roles)
    parts = {role or next(unclaimed, ""): c for role, c in zip(roles, rest, strict=True)}
    has_date = bool(joined) and _holds_days(sheet, joined[0])
    has_day = {"month", "day"} <= set(parts) or "day of the year" in parts
    complete = not {"year", "month", "day"} & set(parts) if has_date else "year" in parts
    if (
        "" in parts
        or len(parts) < len(rest)
        or not complete
        or _has_gap(parts, has_day or has_date)
    ):
        raise sheet.source.error(
            f"{sheet.source.key('time_column')} gives {listed([sheet.name(c) for c in columns])}, "
            "which do not make a date. List the year, month, day, hour and so on, or set "
            f"{sheet.source.key('date_format')} for their cells joined by spaces."
        )
    return TimeColumns(joined, parts)


def _has_gap(parts: dict[str, int], has_day: bool) -> bool:
    return not has_day and bool(set(parts) - {"year", "month"})


def _in_parts(sheet: Sheet, free: list[int], options: TimeOptions) -> TimeColumns | None:
    """Columns named as a date's parts, unless one column says that it is the whole time."""
    parts = date_parts.named_parts(sheet, free)
    if "year" not in parts or not {"month", "day of the year"} & set(parts):
        return None
    timed = [column for column in free if says_time(sheet.names[column])]
    clocks = [column for column in timed if _holds_clocks(sheet, column)]
    first = sheet.used_columns()[0]
    if options.date_format is not None and options.date_format.count(" ") < len(parts) - 1:
        return None
    if timed != clocks and (first not in parts.values() or options.time_unit is not None):
        return None
    if _holds_dates(sheet, first) or (
        options.time_unit is None and _orders_the_rows_alone(sheet, first, parts)
    ):
        return None
    if "month" in parts:
        parts.pop("day of the year", None)
    else:
        parts.pop("day", None)
    if _has_gap(parts, "day" in parts or "day of the year" in parts):
        parts = {role: parts[role] for role in ("year", "month")}
    if options.date_format is not None:
        return TimeColumns([*parts.values(), *clocks[:1]])
    return TimeColumns([] if "hour" in parts else clocks[:1], parts)


def _orders_the_rows_alone(sheet: Sheet, column: int, parts: dict[str, int]) -> bool:
    """Whether the first column is a fair time as a plain number: years, or one month's days."""
    cells = sheet.cells(column)
    is_time = may_be_time(sheet.names[column]) and len(set(cells)) == len(cells)
    return is_time and not _larger_parts(sheet, column, parts)


def _larger_parts(sheet: Sheet, column: int, parts: dict[str, int]) -> list[int]:
    """The columns of a date's larger parts that change from row to row."""
    roles = [role for role in date_parts.ORDER if role in parts]
    own = next((place for place, role in enumerate(roles) if parts[role] == column), 0)
    return [parts[role] for role in roles[:own] if len(set(sheet.cells(parts[role]))) > 1]


def _refuse_lone_part(sheet: Sheet, column: int, parts: dict[str, int]) -> None:
    if larger := _larger_parts(sheet, column, parts):
        names = ", ".join(f'"{sheet.names[c]}"' for c in sorted(parts.values()))
        raise sheet.source.error(
            f"{sheet.label(column)} is only a part of the date, as {sheet.label(larger[-1])} "
            f"changes too. List all the parts, as {sheet.source.key('time_column')}"
            f" = [{names}]."
        )


def _alone(sheet: Sheet, column: int, free: list[int]) -> TimeColumns:
    """One column, with the next if that has its clock time or its hour."""
    after = [other for other in free if other > column]
    if not after or after[0] != column + 1:
        return TimeColumns([column])
    is_day = _holds_dates(sheet, column) or sheet.source.settings.get("date_format") is not None
    if _holds_clocks(sheet, after[0]) and (is_day or len(sheet.first_cell(column)) == 8):
        return TimeColumns([column, after[0]])
    if date_parts.roles_of([sheet.names[after[0]]]) in (["hour"], ["hhmm"]):
        cells = sheet.cells(column)
        if (is_day or len(cells[0]) == 8) and ":" not in cells[0] and len(set(cells)) < len(cells):
            roles = date_parts.roles_of([sheet.names[other] for other in after[:2]])
            parts = {str(roles[0]): after[0]} | ({"minute": after[1]} if "minute" in roles else {})
            return TimeColumns([column], parts)
    return TimeColumns([column])


def _one(sheet: Sheet, free: list[int], options: TimeOptions, width: int | None) -> int:
    columns = sheet.used_columns()
    if not columns:
        return 0
    first = columns[0]
    named = [first] if may_be_time(sheet.names[first]) else []
    named = named or [column for column in columns if says_time(sheet.names[column])]
    if not named and options.time_unit is not None and _holds_dates(sheet, first):
        return first
    # A capital T is as likely to be a temperature.
    named = named or [c for c in columns if may_be_time(sheet.names[c]) and sheet.names[c] != "T"]
    if len(named) > 1 and not _holds_dates(sheet, named[0]):
        names = listed([sheet.names[column] for column in named])
        raise sheet.source.error(
            f"any of {names} could be the time. Set {sheet.source.key('time_column')}."
        )
    if named:
        _refuse_lone_part(sheet, named[0], date_parts.named_parts(sheet, free))
    if named and (says_time(sheet.names[named[0]]) or options.time_unit is None):
        return _with_its_date(sheet, named[0], columns)
    return _by_cells(sheet, named[0] if named else first, free, options, width)


def _with_its_date(sheet: Sheet, column: int, columns: list[int]) -> int:
    """A column called "time" may have only the clock times of the dates before it."""
    has_date = column - 1 in columns and _holds_dates(sheet, column - 1)
    return column - 1 if has_date and _holds_clocks(sheet, column) else column


def _by_cells(
    sheet: Sheet, usual: int, free: list[int], options: TimeOptions, width: int | None
) -> int:
    """No name settles it, so check the usual choice against what the columns hold."""
    key, columns = sheet.source.key("time_column"), sheet.used_columns()
    dated = [column for column in sorted({usual, *free}) if _holds_days(sheet, column)]
    if dated and usual not in dated:
        is_no_time = counts_rows(sheet, usual) or sheet.first_cell(usual)[:1].isalpha()
        if options.time_unit is not None or is_no_time or says_station(sheet.names[usual]):
            return dated[0]
        problem = f"{sheet.label(usual)} is read as the time, but {sheet.label(dated[0])} has dates"
        warn(sheet.source.error(f"{problem}. Set {key} to the one that is meant."))
    if not counts_rows(sheet, usual):
        return usual
    spare = len(columns) - width if options.columns is None and width is not None else 0
    if spare == 2 and sheet.names[usual] in ("", "#"):
        return columns[1]
    if spare == 1 and sheet.names[usual] == "#":
        return usual
    raise sheet.error(
        0,
        usual,
        "these whole numbers could be the times, or could just number the rows. "
        f"Set {key} = {usual + 1} if they are the times, or else name the column that is.",
    )


def _holds_dates(sheet: Sheet, column: int) -> bool:
    return sheet.is_text(column) and is_date(sheet.first_cell(column))


def _holds_clocks(sheet: Sheet, column: int) -> bool:
    return sheet.is_text(column) and bool(CLOCK.fullmatch(sheet.first_cell(column)))


def _holds_days(sheet: Sheet, column: int) -> bool:
    """Dates, or numbers such as 20240131 and 2024013118."""
    cell = sheet.first_cell(column)
    if cell.isdecimal() and len(cell) >= 8:
        return date_parts.compact_dates(np.array([float(cell)])) is not None
    return _holds_dates(sheet, column)


def _holds_zones(sheet: Sheet, column: int) -> bool:
    if says_zone(sheet.names[column]):
        return not sheet.is_empty(column)
    if not sheet.is_text(column) or not is_plainly_a_zone(sheet.first_cell(column)):
        return False
    return all(map(is_plainly_a_zone, set(sheet.cells(column)) - {""}))
