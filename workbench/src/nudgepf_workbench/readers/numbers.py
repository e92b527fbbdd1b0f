"""Columns of text to numbers, with either decimal mark."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import cache

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.reader import DataFile
from nudgepf_workbench.readers.sheet import Sheet
from nudgepf_workbench.readers.wording import quoted

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SIGN = "[-+−–]?"
_GROUPING = "'’ \xa0\u202f\u2009"


def find_decimal(sheet: Sheet, columns: list[int]) -> str:
    """The decimal mark that the columns prove. A number that could be read two ways is an error."""
    columns = [column for column in columns if sheet.is_text(column)]
    if sheet.table.delimiter != ";" and not any("," in sheet.text(column) for column in columns):
        return "."
    comma, point = (_search(sheet, columns, mark, _proof(mark)) for mark in ",.")
    if comma and point:
        (index, column), (other_index, other_column) = max(comma, point), min(comma, point)
        raise sheet.error(
            index,
            column,
            f"{quoted(sheet.cell(index, column))} has a different decimal mark from "
            f"{quoted(sheet.cell(other_index, other_column))} in row {sheet.rows[other_index]}. "
            "Use one mark throughout.",
        )
    for mark, proof in ((",", comma), (".", point)):
        if not proof and (doubt := _search(sheet, columns, mark, f"^{_two_ways(mark)}")):
            key = sheet.source.key("decimal")
            raise sheet.error(
                *doubt,
                f"{quoted(sheet.cell(*doubt))} is ambiguous. If its {_MARK_NAMES[mark]} is a "
                f'decimal mark, set {key} = "{mark}"; if it groups thousands, set '
                f'{key} = "{_OTHER[mark]}".',
            )
    grouped = _search(sheet, columns, ".", rf"^{_SIGN}\d+(?:\.\d{{3}}){{2,}}$")
    return "," if comma or (grouped and not point) else "."


def _two_ways(mark: str) -> str:
    return rf"{_SIGN}[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _proof(mark: str) -> str:
    digits = rf"[\d{_OTHER[mark]}{_GROUPING}]*"
    return rf"^(?!{_two_ways(mark)}){_SIGN}{digits}[{mark}]\d+(?:[eEdD]{_SIGN}\d+)?$"


def _search(sheet: Sheet, columns: list[int], mark: str, pattern: str) -> tuple[int, int] | None:
    """The row index and column of a cell that has the mark and matches."""
    for column in columns:
        text = sheet.text(column)
        if mark in text and (match := re.search(pattern, text, re.MULTILINE)):
            return text.count("\n", 0, match.start()), column
    return None


def parse_column(
    sheet: Sheet, column: int, decimal: str, advice: str, fill_words: Collection[str] = ()
) -> Array:
    """A column's numbers, NaN where missing. `advice` ends the message about a bad cell."""
    cells = sheet.columns[column]
    if not isinstance(cells, str):
        return cells
    text = cells.lower()
    missing = DataFile.MISSING | {word.strip().lower() for word in fill_words}
    with suppress(ValueError):
        return _parse_plain(text, decimal, missing)
    values = np.full(len(sheet.rows), np.nan)
    for index, cell in enumerate(text.split("\n")):
        try:
            if cell not in missing:
                values[index] = _parse_cell(cell, decimal)
        except ValueError:
            problem = f"{quoted(sheet.cell(index, column))} is not a number"
            if _OTHER[decimal] in cell and not re.search("[a-z]", cell):
                problem += f" with a decimal {_MARK_NAMES[decimal]}"
            if index in (0, len(values) - 1):
                advice += " If the line is not data, start it with #."
            raise sheet.error(index, column, f"{problem}. {advice}") from None
    return values


def _parse_plain(text: str, decimal: str, missing: Collection[str]) -> Array:
    """The quick way, for a column with no grouped digits and no mistakes."""
    if _OTHER[decimal] in text:
        raise ValueError
    as_nan = {_respell(word, decimal): "nan" for word in missing}
    cells = _respell(text, decimal).split("\n")
    return np.fromiter(map(float, map(as_nan.get, cells, cells)), np.float64, len(cells))


def _parse_cell(cell: str, decimal: str) -> float:
    if grouped := _grouped(decimal).match(cell):
        cell = grouped[0].replace(grouped[1], "") + cell[grouped.end() :]
    if _OTHER[decimal] in cell:
        raise ValueError
    return float(_respell(cell, decimal))


@cache
def _grouped(decimal: str) -> re.Pattern[str]:
    separator = f"[{_OTHER[decimal]}{_GROUPING}]"
    return re.compile(rf"{_SIGN}[1-9]\d{{0,2}}({separator})\d{{3}}(?:\1\d{{3}})*(?!\d)")


def _respell(text: str, decimal: str) -> str:
    """Lower-case numbers as Python spells them. Python's own 1_000 is spoilt, as a likely typo."""
    for old, new in ((decimal, "."), ("−", "-"), ("–", "-"), ("d", "e"), ("_", "?")):
        text = text.replace(old, new)
    return text
