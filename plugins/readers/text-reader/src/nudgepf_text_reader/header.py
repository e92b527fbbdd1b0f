"""Where the titles end and the data begins, and what the columns are called.

A line is passed over only if it cannot be a mistyped row of data. Any other line is kept, so
that reading it fails with its row and column.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from nudgepf import DataFile
from nudgepf_text_reader.cells import Kind, trimmed
from nudgepf_text_reader.line import Line
from nudgepf_text_reader.lines import Lines, sample
from nudgepf_text_reader.naming import Naming

_LETTERS = re.compile(r"[^\W\d_]+")
_YEAR_AND_WORDS = re.compile(r"\s*\d{4}\S* +[^\W\d]")


@dataclass(frozen=True)
class Header:
    """The columns' names (none if the file has none), their count, and the first line of data."""

    names: list[str]
    width: int
    first: int
    doubt: str = ""


def find_header(lines: Lines, file: DataFile) -> Header | None:
    """None if no line holds a number."""
    head = [Line(text, lines.delimiter) for text in sample(lines.texts)]
    if lines.begins_with_header:
        return Header(trimmed(head[0].cells), head[0].filled, 1) if head[1:] else None
    # In a long table, a name that the settings give may begin many rows.
    starts = Counter(line.cells[0] for line in head if Kind.VALUE in line.kinds)
    headers = [
        line
        for line in head
        if line.is_numbered_header
        or (line.is_named(file) and (starts[line.cells[0]] < 2 or file.may_be_time(line.cells[0])))
    ]
    rows = [line for line in head if line.numbers and line not in headers]
    if not rows:
        return None
    # Some tables have columns of words, so the rows with fewest words show what data is like.
    words = Counter(line.words for line in reversed(rows[len(rows) // 2 :])).most_common(1)[0][0]
    data = rows
    rows = [line for line in rows if line.words <= words]
    width = Counter(len(line.cells) for line in reversed(rows)).most_common(1)[0][0]
    rows = [line for line in rows if len(line.cells) >= width or line.numbers > 1] or rows
    above = head[: head.index(rows[0])]
    while above and above[-1].is_words and _is_dated_like(above[-1], rows[0]):
        above.pop()

    naming = Naming(file, rows, lines.delimiter, [r for r in data if len(r.cells) >= width])
    chosen = _choose(above, headers, naming)
    if not chosen or above[chosen[0]] not in headers:
        first = len(above) if chosen else _count_titles(above, words, width)
        if names := naming.under_hash(lines.comments_above(first, marks=True)):
            return Header(names, len(names), first)
    if chosen:
        index, names = chosen
        first = index + 1
        while first < len(above) and _is_units(above[first]):
            first += 1
        return Header(names, len(names), first, naming.doubt(above[index], names))
    first = _count_titles(above, words, width)
    names = naming.in_comments(lines.comments_above(first))
    return Header(names, len(names) or width, first)


def _is_dated_like(line: Line, row: Line) -> bool:
    """Whether both begin with a date in a form of the user's own, such as 01Jan2024."""
    one, other = (re.sub(r"\d", "0", _LETTERS.sub("a", each.cells[0])) for each in (line, row))
    return one == other and one.count("0") >= 4


def _choose(above: list[Line], headers: list[Line], naming: Naming) -> tuple[int, list[str]] | None:
    """The likeliest header among the lines above the data, and its names."""
    ranked: list[tuple[int, int, list[str]]] = []
    spaced = naming.delimiter == " "
    for index, line in enumerate(above):
        named = line in headers
        if not named and (not line.is_words or (ranked and line.filled == 1)):
            continue
        if spaced and not named and line.is_prose:
            continue
        if names := naming.fit(line.text, naming.delimiter, sure=named):
            ranked.append((2 + named, index, names))
        elif named and line.filled > 1 and not line.numbers and naming.must_fit(line):
            ranked.append((1, index, trimmed(line.cells)))  # the rows will be found not to fit
    return max(ranked)[1:] if ranked else None


def _is_units(line: Line) -> bool:
    """A second line of the header, such as "s, m/s"."""
    if Kind.VALUE in line.kinds or Kind.MISSING in line.kinds:
        return False
    return line.words > 1 or (line.words == 1 and not line.cells[0])


def _count_titles(above: list[Line], words_in_a_row: int, width: int) -> int:
    return len(list(takewhile(lambda line: _is_title(line, words_in_a_row, width), above)))


def _is_title(line: Line, words_in_a_row: int, width: int) -> bool:
    starts_as_data = line.numbers and line.kinds[0] is not Kind.WORD
    if starts_as_data and (line.filled == width or not _YEAR_AND_WORDS.match(line.text)):
        return False
    return line.is_words or line.words >= max(words_in_a_row + 2, line.numbers)
