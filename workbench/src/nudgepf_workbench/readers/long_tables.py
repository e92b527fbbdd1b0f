"""Long tables, which have a row for each time and station: reading them, and knowing one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nudgepf.errors import NudgepfError, suggestion
from nudgepf_workbench.readers.names import locate, plain, says_station
from nudgepf_workbench.readers.options import TimeOptions
from nudgepf_workbench.readers.order import in_order
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.table import Times, Values
from nudgepf_workbench.readers.time_columns import counts_rows
from nudgepf_workbench.readers.wording import counted, listed, quoted, warn


@dataclass(frozen=True)
class Stations:
    """The stations that are read, a sheet of their rows alone, and each one's rows in it."""

    sheet: Sheet
    column: int
    names: list[str]
    groups: list[NDArray[np.intp]]
    all_names: tuple[str, ...]
    rows_of_others: int


def find_stations(sheet: Sheet, options: TimeOptions) -> Stations:
    """In the order of `columns`, or else of their first rows."""
    assert options.sensor_column is not None
    (column,) = locate([options.sensor_column], sheet.names, sheet.source, "sensor_column")
    cells = sheet.cells(column)
    present = list(dict.fromkeys(cells))
    if options.columns is None and "" in present:
        raise sheet.error(cells.index(""), column, "the station is missing. Fill it in.")
    names = [_station(sheet, column, name, present) for name in options.columns or []] or present
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    coded = np.array([codes.get(cell, -1) for cell in cells])
    if (coded < 0).any():
        sheet, coded = sheet.take(np.flatnonzero(coded >= 0)), coded[coded >= 0]
    groups = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    groups = [groups[codes[name]] for name in names]
    return Stations(sheet, column, names, groups, tuple(present), len(cells) - len(coded))


def value_column(sheet: Sheet, options: TimeOptions, taken: list[int]) -> int:
    key = sheet.source.key("value_column")
    if options.value_column is not None:
        (column,) = locate([options.value_column], sheet.names, sheet.source, "value_column")
        if column in taken:
            raise sheet.source.error(f"{key} is {sheet.label(column)}, which has another use.")
        return column
    rest = [c for c in sheet.used_columns() if c not in taken and not counts_rows(sheet, c)]
    if len(rest) != 1:
        names = listed([sheet.name(column) for column in rest]) or "none"
        raise sheet.source.error(f"set {key} to the column of the values. Left over are {names}.")
    return rest[0]


def widen(times: Times, values: Values, stations: Stations) -> tuple[Times, Values]:
    """A row for each time and a column for each station."""
    groups = [
        rows[in_order(times.take(rows), values.take(rows).empty_rows)] for rows in stations.groups
    ]
    used = np.sort(np.concatenate(groups))
    wide = times.take(used[np.unique(times.values[used], return_index=True)[1]])

    def spread(long: Values) -> Values:
        cells = np.full((len(wide.rows), len(groups)), np.nan)
        rows = np.repeat(wide.rows[:, None], len(groups), axis=1)
        for column, group in enumerate(groups):
            at = np.searchsorted(wide.values, times.values[group])
            cells[at, column], rows[at, column] = long.values[group, 0], times.rows[group]
        labels = [f"{long.labels[0]} for {quoted(name)}" for name in stations.names]
        return Values(long.source, cells, stations.names, rows, labels, long.units * len(groups))

    note = f"a long table of {counted(len(times.rows), 'row')}"
    if stations.rows_of_others:
        note += f", and {stations.rows_of_others:,} more of other stations"
    return wide.noting(note), replace(spread(values), sd=values.sd and spread(values.sd))


def advice_if_long(sheet: Sheet, options: TimeOptions, of_time: list[int]) -> NudgepfError | None:
    """The better message, if a file that cannot be read as it is has the shape of a long table."""
    moments = list(zip(*(sheet.cells(column) for column in of_time), strict=True))
    repeats = 4 * len(set(moments)) <= 3 * len(moments)
    absent = {plain(str(name)) for name in options.columns or [] if isinstance(name, str)}
    absent -= set(map(plain, sheet.names))
    others = [column for column in sheet.used_columns() if column not in of_time]
    for column in sorted(others, key=lambda c: not says_station(sheet.names[c]))[:20]:
        cells = sheet.cells(column)
        distinct, named = set(cells), says_station(sheet.names[column])
        is_label = not any("." in cell and cell[-1].isdigit() for cell in distinct) or named
        few = (
            len(distinct) > 1 and (named or 2 * len(distinct) <= len(cells)) and "" not in distinct
        )
        tells_apart = len(set(zip(moments, cells, strict=True))) == len(cells)
        fits = is_label and few and tells_apart and (repeats or (named and options.columns is None))
        if len(others) > 1 and (fits or (absent and absent <= set(map(plain, distinct)))):
            return _as_long(sheet, column, "this looks like a long table, whose stations are here")
    return None


def warn_if_stations_are_mixed(sheet: Sheet, columns: list[int]) -> None:
    """Several stations' readings are not one sensor's."""
    for column in set(sheet.used_columns()) - set(columns):
        cells = set(sheet.cells(column)) if says_station(sheet.names[column]) else set()
        if 1 < len(cells - {""}) < len(sheet.rows):
            warn(_as_long(sheet, column, "the rows of several stations are read as one series"))


def check_no_station_is_read(sheet: Sheet, columns: list[int]) -> None:
    """A station's number is no reading."""
    for column in columns if len(columns) > 1 else ():
        named = says_station(sheet.names[column])
        may_be = named or (len(columns) <= 3 and column != columns[-1] and len(sheet.rows) > 3)
        if not may_be or (numbers := sheet.whole_numbers(column)) is None:
            continue
        count = len(np.unique(numbers))
        likely = named and len(columns) == 2 and 2 * count <= len(numbers)
        if likely or says_station(sheet.names[column], surely=True):
            raise _as_long(sheet, column, "these look like stations' numbers, and not readings")
        takes_turns = 2 * count <= len(numbers) and (numbers[count:] == numbers[:-count]).all()
        if takes_turns and (named or count > 1 or numbers[0] >= 100):
            warn(_as_long(sheet, column, "these are read as readings, but may number stations"))


def _station(sheet: Sheet, column: int, wanted: str | int, present: list[str]) -> str:
    """In a long table a number is a station's, and not a position."""
    text = str(wanted)
    found = [name for name in present if name == text]
    found = found or [name for name in present if plain(name) == plain(text)]
    found = found or [name for name in present if name.isdecimal() and name.lstrip("0") == text]
    if len(found) != 1:
        hint = suggestion(text, present[:50])
        if not text.isascii():
            hint += f" If its letters came out wrong, set {sheet.source.key('encoding')}."
        raise sheet.source.error(
            f"{sheet.source.key('columns')} asks for the station {quoted(text)}, but "
            f"{sheet.label(column)} has no one such. {hint}"
        )
    return found[0]


def _as_long(sheet: Sheet, column: int, problem: str) -> NudgepfError:
    key = sheet.source.key
    setting = f'"{sheet.names[column]}"' if sheet.names[column] else column + 1
    return sheet.source.error(
        f"{problem}. For a row for each time and station, set {key('sensor_column')} = {setting} "
        f"and {key('value_column')}. Otherwise pick the readings with {key('columns')}.",
        None,
        sheet.label(column),
    )
