"""A delimited text file, cut into columns of cells that are still text."""

import csv
import re
import warnings
from itertools import chain, repeat

from nudgepf import DataFile, NudgepfError, NudgepfWarning, Parameters, Table
from nudgepf_text_reader.cells import split, trimmed
from nudgepf_text_reader.header import Header, find_header
from nudgepf_text_reader.lines import find_lines

_CELLS_AT_ONCE = 200_000
_END_COMMENT = re.compile(r'\s+#\s[^"]*$')


class TextReader:
    takes = ("delimiter", "encoding", "skip_rows")
    last_resort = True  # text has no signature, and goes by any name

    def __init__(self, parameters: Parameters) -> None:
        pass

    def recognises(self, name: str, head: bytes) -> bool:
        return True

    def read(self, file: DataFile) -> Table:
        text = file.decode(file.stream.read())
        lines = find_lines(text, file)
        header = find_header(lines, file)
        if header is None:
            raise file.error(
                "found no rows of numbers. Check that it is the right file; if so, set "
                f"{file.key('delimiter')}, or {file.key('skip_rows')} to pass over a long title."
            )
        texts, numbers = lines.texts[header.first :], lines.numbers[header.first :]
        if "# " in text:
            texts = [_END_COMMENT.sub("", line) if "#" in line else line for line in texts]

        columns, misfits = _cut(texts, lines.delimiter, header.width)
        names = header.names or [""] * header.width
        while not names[-1] and len(columns) > 1 and not columns[-1].strip():
            names, columns = names[:-1], columns[:-1]
        table = Table(names, columns, numbers, delimiter=lines.delimiter)
        for index in misfits:
            cells = split(texts[index], lines.delimiter)
            if len(cells) < len(names):
                raise _too_short(file, table, header, numbers[index], len(cells))
            if (count := len(trimmed(cells))) > len(names):
                every = len(misfits) == len(texts) and bool(header.names)
                raise _too_long(file, table, header, numbers[index], count, every_row=every)
        if header.doubt:
            _warn(file.error(header.doubt))
        if numbers[-1] == len(lines.every_line) and not columns[-1].rpartition("\n")[2]:
            doubt = (
                "the file ends with an empty cell and no line end, so it may have been cut off. "
                "The value is taken as missing; write NA there if that is right."
            )
            _warn(file.error(doubt, numbers[-1], _label(table, len(names) - 1)))
        return table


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


def _too_short(file: DataFile, table: Table, header: Header, row: int, count: int) -> NudgepfError:
    return file.error(
        f"the row ends after {count} cell{'s' * (count != 1)}, but {_others(table, header)}. "
        "Write NA for a missing value. If the line is not data, start it with #.",
        row,
        _label(table, count),
    )


def _too_long(
    file: DataFile, table: Table, header: Header, row: int, count: int, *, every_row: bool
) -> NudgepfError:
    others, hint = _others(table, header), "Remove what is extra"
    if every_row:
        others += f" name{'s' * (len(table.names) != 1)}, so they cannot be matched"
        hint = (
            f"Add the name that is lacking, or set {file.key('skip_rows')} = {row - 1} and pick "
            "the columns by position"
        )
    if table.delimiter == ",":
        hint += ". If numbers hold commas, separate the columns with semicolons"
    problem = f"the row has {count} cells, but {others}. {hint}."
    return file.error(problem, row, f"column {len(table.names) + 1}")


def _others(table: Table, header: Header) -> str:
    return f"{'the header has' if header.names else 'the other rows have'} {len(table.names)}"


def _label(table: Table, column: int) -> str:
    name = table.names[column]
    return f"column {column + 1}{f' ({name[:40]!r})' if name else ''}"


def _warn(doubt: NudgepfError) -> None:
    warnings.warn(str(doubt), NudgepfWarning, stacklevel=2)
