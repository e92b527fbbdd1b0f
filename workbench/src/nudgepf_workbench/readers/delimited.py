"""CSV, TSV and space-separated text: which column is what, and their values."""

import re

import numpy as np

from nudgepf_workbench.readers.cells import CLOCK, MISSING, is_date
from nudgepf_workbench.readers.dates import DateError, parse_dates
from nudgepf_workbench.readers.names import (
    check_width,
    locate,
    may_be_time,
    may_count_rows,
    says_time,
)
from nudgepf_workbench.readers.numbers import find_decimal, parse_column
from nudgepf_workbench.readers.options import FileOptions, SeriesOptions
from nudgepf_workbench.readers.sheet import Sheet, read_sheet
from nudgepf_workbench.readers.table import Source, Table, Times, listed

_NOT_WHOLE = re.compile(r"[^\d\n]")
_ROWS_JUDGED = 20


def read_delimited_series(
    source: Source, options: SeriesOptions, width: int
) -> tuple[Times, Table]:
    wanted = [options.time_column, *(options.columns or [])]
    sheet = read_sheet(source, options, [name for name in wanted if isinstance(name, str)])
    time = _time_column(sheet, options, width)
    dated = options.date_format is not None or _holds_dates(sheet, time)
    has_clock = time + 1 < len(sheet.columns) and CLOCK.fullmatch(sheet.cell(0, time + 1))
    time_columns = [time, time + 1] if dated and has_clock else [time]

    columns = _value_columns(sheet, options, time_columns)
    check_width([sheet.name(column) for column in columns], width, source, _hint(sheet, columns))
    decimal = options.decimal or find_decimal(sheet, columns if dated else [time, *columns])
    times = _dates(sheet, time_columns, options) if dated else _numeric_times(sheet, time, decimal)

    advice = f"Correct it, or set {source.key('fill_value')} if it marks a missing value."
    table = _table(sheet, columns, decimal, advice, options.fill_words)
    table.values[np.isin(table.values, options.fill_numbers)] = np.nan
    return times, table


def read_delimited_states(source: Source, options: FileOptions, width: int) -> Table:
    """A table of `width` columns, or of one column and `width` rows."""
    wanted = [name for name in options.columns or [] if isinstance(name, str)]
    sheet = read_sheet(source, options, wanted)
    columns = _value_columns(sheet, options, [])
    if (len(columns), len(sheet.rows)) != (1, width):
        hint = _hint(sheet, columns)
        if len(columns) == 1:
            hint = f"One state as a column needs {width:,} rows, not {len(sheet.rows):,}."
        check_width([sheet.name(column) for column in columns], width, source, hint)
    _refuse_column_numbers(sheet)
    if options.delimiter is None and options.decimal is None:
        _refuse_two_by_two(sheet)
    return _table(sheet, columns, options.decimal or find_decimal(sheet, columns), "Correct it.")


def _time_column(sheet: Sheet, options: SeriesOptions, width: int) -> int:
    key = sheet.source.key("time_column")
    if options.time_column is not None:
        return locate([options.time_column], sheet.names, sheet.source, "time_column")[0]
    columns = _used_columns(sheet)
    if not columns:
        return 0
    first = columns[0]
    if may_be_time(sheet.names[first]):
        return first
    named = [column for column in columns if says_time(sheet.names[column])]
    # A capital T is as likely to be a temperature.
    named = named or [c for c in columns if may_be_time(sheet.names[c]) and sheet.names[c] != "T"]
    if len(named) > 1 and not is_date(sheet.cell(0, named[0])):
        names = listed([sheet.names[column] for column in named])
        raise sheet.source.error(f"any of {names} could be the time. Set {key}.")
    if named:
        return named[0]
    one_too_many = options.columns is None and len(columns) == width + 2
    if one_too_many and not sheet.names[first] and _counts_rows(sheet, first):
        return columns[1]
    if _counts_rows(sheet, first):
        raise sheet.error(
            0,
            first,
            "these whole numbers could be the times, or could just number the rows. "
            f"Set {key} = {first + 1} if they are the times, or else name the column that is.",
        )
    return first


def _holds_dates(sheet: Sheet, column: int) -> bool:
    """Judged past any missing times at the top, so that those get the blame."""
    top = sheet.columns[column].split("\n", _ROWS_JUDGED)[:_ROWS_JUDGED]
    return is_date(next((cell for cell in top if cell.lower() not in MISSING), ""))


def _used_columns(sheet: Sheet) -> list[int]:
    """All but the spacers, which have no name and no cells."""
    columns = [c for c, name in enumerate(sheet.names) if name or not sheet.is_empty(c)]
    if any(sheet.names) or not columns:
        return columns
    # With no header, an empty column between others is a sensor that never reported.
    return list(range(columns[0], len(sheet.names)))


def _counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a header leaves a column of whole numbers unnamed, or calls it a counter."""
    named_so = any(sheet.names) and may_count_rows(sheet.names[column])
    return named_so and not _NOT_WHOLE.search(sheet.columns[column])


def _value_columns(sheet: Sheet, options: FileOptions, time_columns: list[int]) -> list[int]:
    if options.columns is None:
        columns = [column for column in _used_columns(sheet) if column not in time_columns]
        while columns and columns[0] < min(time_columns or [2]) and _counts_rows(sheet, columns[0]):
            del columns[0]
        return columns
    columns = locate(options.columns, sheet.names, sheet.source, "columns")
    for column in time_columns:
        if column in columns:
            raise sheet.source.error(
                f"{sheet.source.key('columns')} includes {sheet.label(column)}, which is read as "
                f"the time. Leave it out, or set {sheet.source.key('time_column')}."
            )
    return columns


def _hint(sheet: Sheet, columns: list[int]) -> str:
    """The likely cause of a wrong number of columns."""
    source = sheet.source
    if any(sheet.names):
        return (
            "" if columns else f"If the columns were not told apart, set {source.key('delimiter')}."
        )
    hints = [] if source.section == "ensemble" else ["The first column is read as the time."]
    if sheet.columns[0].startswith(("0\n1\n", "1\n2\n")):
        hints.append("If the first column numbers the rows, add a header that calls it 'row'.")
    if sheet.delimiter == "," and not any("." in column for column in sheet.columns):
        hints.append(f'If the commas are decimal marks, set {source.key("decimal")} = ",".')
    return " ".join(hints)


def _refuse_column_numbers(sheet: Sheet) -> None:
    numbered = all(text.startswith(f"{column}\n") for column, text in enumerate(sheet.columns))
    if numbered and len(sheet.columns) > 1 and not any(sheet.names):
        raise sheet.source.error(
            "0, 1, ... could be a state, or the columns' names as pandas writes them. If names, "
            f"set {sheet.source.key('skip_rows')} = {sheet.rows[0]}; if a state, write 0.0 for 0.",
            sheet.rows[0],
        )


def _refuse_two_by_two(sheet: Sheet) -> None:
    """Two lines such as 0,5 fit a model of two variables in two ways."""
    square = len(sheet.rows) == len(sheet.columns) == 2 and sheet.delimiter == ","
    if square and not any(sheet.names) and "." not in "".join(sheet.columns):
        raise sheet.source.error(
            "this could be two states, or one with decimal commas. "
            f'Set {sheet.source.key("decimal")} = "." for two, or "," for one.',
            sheet.rows[0],
        )


def _dates(sheet: Sheet, columns: list[int], options: SeriesOptions) -> Times:
    cells = sheet.columns[columns[0]].split("\n")
    if len(columns) == 2:
        clocks = sheet.columns[columns[1]].split("\n")
        cells = [f"{day} {clock}" for day, clock in zip(cells, clocks, strict=True)]
    try:
        dates = parse_dates(cells, options.date_format, sheet.source.key("date_format"))
    except DateError as error:
        raise sheet.error(error.index, columns[0], str(error)) from None
    return Times(sheet.source, dates, sheet.rows, sheet.label(columns[0]))


def _numeric_times(sheet: Sheet, column: int, decimal: str) -> Times:
    advice = (
        f"This column is read as the time: correct it, or set {sheet.source.key('time_column')} "
        f"or {sheet.source.key('date_format')}."
    )
    values = parse_column(sheet, column, decimal, advice)
    return Times(sheet.source, values, sheet.rows, sheet.label(column))


def _table(
    sheet: Sheet, columns: list[int], decimal: str, advice: str, fill_words: tuple[str, ...] = ()
) -> Table:
    values = np.empty((len(sheet.rows), len(columns)))
    for place, column in enumerate(columns):
        values[:, place] = parse_column(sheet, column, decimal, advice, fill_words)
    names = [sheet.name(column) for column in columns]
    return Table(sheet.source, values, names, sheet.rows, [sheet.label(c) for c in columns])
