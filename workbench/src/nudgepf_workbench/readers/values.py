"""Which columns hold the values, and their numbers."""

import numpy as np

from nudgepf_workbench.readers.fills import Fills
from nudgepf_workbench.readers.names import check_width, locate, plain
from nudgepf_workbench.readers.numbers import parse_column
from nudgepf_workbench.readers.options import FileOptions
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.table import Values
from nudgepf_workbench.readers.time_columns import counts_rows
from nudgepf_workbench.readers.wording import counted


def value_columns(
    sheet: Sheet, options: FileOptions, of_time: list[int], others: list[int]
) -> list[int]:
    """`others` are columns that have another use."""
    if options.columns is None:
        taken = {*of_time, *others}
        columns = [column for column in sheet.used_columns() if column not in taken]
        while columns and columns[0] < min(of_time or [2]) and counts_rows(sheet, columns[0]):
            del columns[0]
        return columns
    columns = locate(options.columns, sheet.names, sheet.source, "columns")
    key = sheet.source.key
    for uses, use, setting in (
        (of_time, "the time", "time_column"),
        (others, "an error", "sd_columns"),
    ):
        if both := set(uses) & set(columns):
            raise sheet.source.error(
                f"{key('columns')} includes {sheet.label(min(both))}, which is read as {use}. "
                f"Leave it out, or set {key(setting)}."
            )
    return columns


def sd_candidates(sheet: Sheet, wanted: list[str | int]) -> list[int]:
    """One name may stand for the columns NAME:SENSOR, as a NetCDF variable's are called."""
    if len(wanted) == 1:
        start = f"{plain(str(wanted[0]))}:"
        if found := [c for c, name in enumerate(sheet.names) if plain(name).startswith(start)]:
            return found
    return locate(wanted, sheet.names, sheet.source, "sd_columns")


def match_sd(sheet: Sheet, candidates: list[int], columns: list[int]) -> list[int]:
    """The column of standard deviations for each column of values."""
    by_sensor = {sheet.names[c].partition(":")[2]: c for c in candidates}
    if all(sheet.names[c] and sheet.names[c] in by_sensor for c in columns):
        return [by_sensor[sheet.names[column]] for column in columns]
    if len(candidates) != len(columns):
        raise sheet.source.error(
            f"{sheet.source.key('sd_columns')} gives {counted(len(candidates), 'column')} for "
            f"{counted(len(columns), 'column')} of readings. Give one for each, in their order."
        )
    return candidates


def check_count(sheet: Sheet, columns: list[int], width: int | None, hint: str = "") -> None:
    names = [sheet.name(column) for column in columns]
    check_width(names, width, sheet.source, hint or _likely_cause(sheet, columns))


def read_values(sheet: Sheet, columns: list[int], decimal: str, fills: Fills | None) -> Values:
    advice = "Correct it."
    if fills is not None:
        advice = f"Correct it, or set {sheet.source.key('fill_value')} if it marks a missing value."
    values = np.empty((len(sheet.rows), len(columns)))
    for place, column in enumerate(columns):
        words = () if fills is None else fills.words(column)
        numbers = parse_column(sheet, column, decimal, advice, words)
        values[:, place] = numbers if fills is None else fills.masked(numbers, column)
    names, labels = [sheet.name(c) for c in columns], [sheet.label(c) for c in columns]
    units = [sheet.unit(column) for column in columns]
    return Values(sheet.source, values, names, sheet.rows[:, None], labels, units)


def _likely_cause(sheet: Sheet, columns: list[int]) -> str:
    source = sheet.source
    if not sheet.table.delimiter or (any(sheet.names) and columns):
        return ""
    if any(sheet.names):
        return f"If the columns were not told apart, set {source.key('delimiter')}."
    hints = [] if source.section == "ensemble" else ["The first column is read as the time."]
    if sheet.cells(0, 2) in (["0", "1"], ["1", "2"]):
        hints.append("If the first column numbers the rows, add a header that calls it 'row'.")
    if sheet.table.delimiter == "," and not any("." in column for column in sheet.columns):
        hints.append(f'If the commas are decimal marks, set {source.key("decimal")} = ",".')
    return " ".join(hints)
