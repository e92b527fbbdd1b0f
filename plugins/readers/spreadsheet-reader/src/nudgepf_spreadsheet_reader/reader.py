"""A sheet of an Excel workbook: its titles, its header, and its columns of cells."""

import re
import warnings
from datetime import date, datetime, time, timedelta
from typing import Any

from nudgepf import DataFile, Parameters, Table

_SUFFIXES = (".xlsx", ".xlsm")
_PARTS = (b"[Content_Types].xml", b"xl/", b"docProps/", b"_rels/")
_FIRST_NAME = 30  # where a zip archive has the name of its first file
_SPELT_VALUE = re.compile(r"[-+−]?[.,]?\d[-+\d.,:/ ]*(?:[eET][-+\d:.Z]+)?")
_ROWS_JUDGED = 200

_Row = list[Any]


class SpreadsheetReader:
    takes = ("sheet", "skip_rows")

    def __init__(self, parameters: Parameters) -> None:
        pass

    def recognises(self, name: str, head: bytes) -> bool:
        is_workbook = name.lower().endswith(_SUFFIXES) or head.startswith(_PARTS, _FIRST_NAME)
        return head.startswith(b"PK") and is_workbook

    def read(self, file: DataFile) -> Table:
        rows = {
            number: row
            for number, row in enumerate(_load(file), 1)
            if number > file.settings.get("skip_rows", 0) and _filled(row) and not _is_comment(row)
        }
        header, first = _find_header(list(rows.values())[:_ROWS_JUDGED], file)
        numbers = list(rows)[first:]
        width = max(_filled(header), *(_filled(rows[number]) for number in numbers))
        padded = [_padded(rows[number], width) for number in numbers]
        names = ["" if name is None else str(name) for name in _padded(header, width)]
        return Table(names, list(zip(*padded, strict=True)), numbers)


def _load(file: DataFile) -> list[_Row]:
    """The chosen sheet's cells, with each formula's stored result."""
    values = _cells(file, results=True)
    if any(None in row for row in values):
        for number, rows in enumerate(zip(values, _cells(file, results=False), strict=True), 1):
            for column, (value, formula) in enumerate(zip(*rows, strict=True), 1):
                if value is None and formula is not None:
                    # As text it is reported, with its place, if its column is read.
                    values[number - 1][column - 1] = "=(a formula never calculated)"
    return values


def _cells(file: DataFile, *, results: bool) -> list[_Row]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        try:
            book = openpyxl.load_workbook(file.stream, read_only=True, data_only=results)
            titles = [sheet.title for sheet in book.worksheets]
            index = _sheet_index(titles, file.settings.get("sheet"))
            if index is not None:
                sheet = book.worksheets[index]
                sheet.reset_dimensions()  # some programs state too small a size
                return [[_value(cell) for cell in row] for row in sheet.iter_rows()]
        except Exception as error:  # of zip, of XML, or of openpyxl's own checks
            raise file.error(
                f"this cannot be read as a workbook ({error}). It may be damaged or cut off. "
                "Save it again as .xlsx or CSV."
            ) from None
    raise file.error(
        f"{file.key('sheet')} asks for {file.settings.get('sheet')!r}, but the sheets are "
        f"{', '.join(map(repr, titles))}."
    )


def _sheet_index(titles: list[str], wanted: str | int | None) -> int | None:
    if wanted is None:
        return 0
    if isinstance(wanted, int) and 1 <= wanted <= len(titles):
        return wanted - 1
    alike = [title.strip().casefold() == str(wanted).strip().casefold() for title in titles]
    return alike.index(True) if any(alike) else None


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula whose result is ""
    if isinstance(value, timedelta):  # a clock time shown as [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.strip() if isinstance(value, str) else value


def _find_header(rows: list[_Row], file: DataFile) -> tuple[_Row, int]:
    """The header, empty if there is none, and the index of the first row of data."""
    first = next((index for index, row in enumerate(rows) if _is_data(row, rows, file)), None)
    if first is None:
        raise file.error(
            f"found no rows of numbers. Check that it is the right file and {file.key('sheet')}."
        )
    width = min(_count(rows[first]), _count(rows[-1]))
    ranked = [
        (_is_named(row, file) and _count(row) > 1, _count(row), -index)
        for index, row in enumerate(rows[:first])
        if _count(row) >= min(max(width - 1, 2), width) or _is_named(row, file)
    ]
    if not ranked:
        return [], first
    at = -max(ranked)[-1]
    # Units may follow the header. A row with a value in it is data, and so is checked.
    below = (index for index in range(at + 1, first) if any(map(_is_value, rows[index])))
    return rows[at], next(below, first)


def _is_data(row: _Row, rows: list[_Row], file: DataFile) -> bool:
    """Whether a row has values, and is neither a numbered header nor a note above the header."""
    cells = [cell for cell in row if cell not in (None, "")]
    if not any(map(_is_value, cells)):
        return False
    if len(cells) > 1 and row[: _filled(row)] == [None, *range(len(cells))] and row is rows[0]:
        return False  # pandas' header for columns that have no names
    if _is_value(cells[0]):
        return True
    below = rows[next(index for index, other in enumerate(rows) if other is row) + 1 :]
    has_header_below = any(_is_named(other, file) and _count(other) > 1 for other in below)
    return not (_is_named(row, file) or has_header_below)


def _is_named(row: _Row, file: DataFile) -> bool:
    """Whether a row shows itself to be a header. If it has numbers, only its first cell counts."""
    cells = [cell for cell in row if cell not in (None, "")]
    if any(isinstance(cell, date) for cell in cells):
        return False
    words = [c for c in (cells[:1] if any(map(_is_value, cells)) else cells) if isinstance(c, str)]
    return any(file.may_be_time(word) or file.asks_for(word) for word in words)


def _is_value(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_SPELT_VALUE.fullmatch(cell))
    return isinstance(cell, int | float | datetime | date | time)


def _is_comment(row: _Row) -> bool:
    """A lone "#" heads a logger's row numbers, and #N/A is a cell."""
    return isinstance(row[0], str) and row[0].startswith("# ")


def _count(row: _Row) -> int:
    return sum(cell not in (None, "") for cell in row)


def _filled(row: _Row) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell not in (None, "")), default=0)


def _padded(row: _Row, width: int) -> _Row:
    return (row + [None] * (width - len(row)))[:width]
