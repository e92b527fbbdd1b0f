"""A delimited text file, cut into columns of cells that are still text."""

import csv
import re
import warnings
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.readers.cells import split, trimmed
from nudgepf_workbench.readers.header import Header, find_header
from nudgepf_workbench.readers.lines import find_lines
from nudgepf_workbench.readers.options import FileOptions
from nudgepf_workbench.readers.table import Source, counted, quoted
from nudgepf_workbench.readers.text import read_text

_CELLS_AT_ONCE = 200_000
_END_COMMENT = re.compile(r'\s+#\s[^"]*$')


@dataclass(frozen=True)
class Sheet:
    """Each column is one string, with a line for each cell: small, and quick to search."""

    source: Source
    columns: list[str]
    names: list[str]
    rows: NDArray[np.int64]
    delimiter: str

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}{f' ({quoted(name)})' if name else ''}"

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def cell(self, index: int, column: int) -> str:
        return self.columns[column].split("\n", index + 1)[index]

    def is_empty(self, column: int) -> bool:
        return len(self.columns[column]) == len(self.rows) - 1

    def error(self, index: int, column: int, problem: str) -> NudgepfError:
        return self.source.error(problem, self.rows[index], self.label(column))


def read_sheet(source: Source, options: FileOptions, wanted: list[str]) -> Sheet:
    """`wanted` are the names of columns that the settings mention."""
    text = read_text(source.path, options.encoding)
    lines = find_lines(text, options)
    header = find_header(lines, wanted)
    if header is None:
        raise source.error(
            "found no rows of numbers. Check that it is the right file; if so, set "
            f"{source.key('delimiter')}, or {source.key('skip_rows')} to pass over a long title."
        )
    texts, numbers = lines.texts[header.first :], lines.numbers[header.first :]
    if "# " in text:
        texts = [_END_COMMENT.sub("", line) if "#" in line else line for line in texts]

    columns, misfits = _cut(texts, lines.delimiter, header.width)
    names = header.names or [""] * header.width
    while not names[-1] and len(columns) > 1 and not columns[-1].strip():
        names, columns = names[:-1], columns[:-1]
    sheet = Sheet(source, columns, names, np.array(numbers, dtype=np.int64), lines.delimiter)
    for index in misfits:
        _check_row(sheet, header, index, split(texts[index], lines.delimiter))
    if numbers[-1] == len(lines.every_line) and not columns[-1].rpartition("\n")[2]:
        doubt = (
            "the file ends with an empty cell and no line end, so it may have been cut off. "
            "The value is taken as missing; write NA there if that is right."
        )
        warnings.warn(str(sheet.error(-1, len(columns) - 1, doubt)), NudgepfWarning, stacklevel=2)
    return sheet


def _cut(texts: list[str], delimiter: str, width: int) -> tuple[list[str], list[int]]:
    """The columns, and the rows that had to be padded or cut short to make them."""
    pieces: list[list[str]] = [[] for _ in range(width)]
    misfits = []
    count = max(_CELLS_AT_ONCE // width, 20)
    for start in range(0, len(texts), count):
        block = texts[start : start + count]
        cells = _split_regular(block, delimiter, width)
        if cells is None:
            rows = [split(line, delimiter) for line in block]
            misfits += [
                start + index
                for index, row in enumerate(rows)
                if len(row) < width or any(row[width:])
            ]
            cells = [cell for row in rows for cell in (row + [""] * (width - len(row)))[:width]]
        for column, piece in enumerate(pieces):
            piece.append("\n".join(map(str.strip, cells[column::width])))
    return ["\n".join(piece) for piece in pieces], misfits


def _split_regular(block: list[str], delimiter: str, width: int) -> list[str] | None:
    """All the cells of a block in one list, if every row has `width` of them."""
    joined = delimiter.join(block)
    if '"' in joined:
        return _split_regular_quoted(block, delimiter, width)
    if delimiter == " ":
        return joined.split() if set(map(len, map(str.split, block))) == {width} else None
    if set(map(str.count, block, repeat(delimiter))) == {width - 1}:
        return joined.split(delimiter)
    return None


def _split_regular_quoted(block: list[str], delimiter: str, width: int) -> list[str] | None:
    try:
        rows = list(csv.reader(block, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    if len(rows) != len(block) or set(map(len, rows)) != {width}:
        return None
    if delimiter == " " and not all(row[-1] for row in rows):
        return None  # a blank at the end of a line is not a cell
    return list(chain.from_iterable(rows))


def _check_row(sheet: Sheet, header: Header, index: int, cells: list[str]) -> None:
    width, count = len(sheet.columns), len(trimmed(cells))
    if count <= width <= len(cells):
        return
    others = f"the header has {width}" if header.names else f"the other rows have {width}"
    if count > width:
        hint = "Remove what is extra"
        if sheet.delimiter == ",":
            hint += ". If numbers hold commas, separate the columns with semicolons"
        problem = f"the row has {counted(count, 'cell')}, but {others}. {hint}."
        raise sheet.source.error(problem, sheet.rows[index], f"column {width + 1}")
    raise sheet.error(
        index,
        len(cells),
        f"the row ends after {counted(len(cells), 'cell')}, but {others}. Write NA for a "
        "missing value. If the line is not data, start it with #.",
    )
