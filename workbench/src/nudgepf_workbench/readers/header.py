"""Where the titles end and the data begins, and what the columns are called.

A line is passed over only if it cannot be a mistyped row of data. Any other line is kept, so
that reading it fails with its row and column.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from nudgepf_workbench.readers.cells import CLOCK, Kind, kind, split, trimmed
from nudgepf_workbench.readers.lines import Lines, sample
from nudgepf_workbench.readers.names import may_be_time, plain

_CELLS_JUDGED = 50
_LETTERS = re.compile(r"[^\W\d_]+")
_YEAR_AND_WORDS = re.compile(r"\s*\d{4}\S* +[^\W\d]")
_LONE_TYPO = re.compile(r"\w?\d*[.,]\d+|\d\S*")  # x1.5 may name a column, but not stand alone


@dataclass(frozen=True)
class Header:
    """The columns' names (none if the file has none), their count, and the first line of data."""

    names: list[str]
    width: int
    first: int


class _Line:
    def __init__(self, text: str, delimiter: str) -> None:
        self.text = text
        self.cells = split(text, delimiter)
        self.filled = len(trimmed(self.cells))
        judged = [cell for cell in self.cells[:_CELLS_JUDGED] if cell]
        self.kinds = [kind(cell) for cell in judged]
        if self.kinds == [Kind.WORD] and _LONE_TYPO.fullmatch(text.strip()):
            self.kinds = [Kind.MISTYPED]
        self.words = self.kinds.count(Kind.WORD)
        self.numbers = self.kinds.count(Kind.VALUE) + self.kinds.count(Kind.MISTYPED)

    @property
    def is_words(self) -> bool:
        return self.words == len(self.kinds)

    @property
    def is_numbered_header(self) -> bool:
        """pandas' header for columns that have no names: ,0,1,2"""
        return self.filled > 1 and self.cells == ["", *map(str, range(self.filled - 1))]


def find_header(lines: Lines, wanted: list[str]) -> Header | None:
    """None if no line holds a number. `wanted` are names that the header is known to have."""
    head = [_Line(text, lines.delimiter) for text in sample(lines.texts)]
    known = {plain(name) for name in wanted}
    rows = [line for line in head if line.numbers and not line.is_numbered_header]
    rows = [line for line in rows if not _is_named(line, known)]
    if not rows:
        return None
    # Some tables have columns of words, so the rows with fewest words show what data is like.
    words = Counter(line.words for line in reversed(rows[len(rows) // 2 :])).most_common(1)[0][0]
    rows = [line for line in rows if line.words <= words]
    width = Counter(len(line.cells) for line in reversed(rows)).most_common(1)[0][0]
    rows = [line for line in rows if len(line.cells) >= width or line.numbers > 1] or rows
    above = head[: head.index(rows[0])]
    while above and above[-1].is_words and _is_dated_like(above[-1], rows[0]):
        above.pop()

    chosen = _choose(above, rows, known, lines.delimiter)
    if chosen is not None:
        index, names = chosen
        first = index + 1
        while first < len(above) and _is_units(above[first]):
            first += 1
        return Header(names, len(names), first)
    first = len(list(takewhile(lambda line: _is_title(line, words, width), above)))
    names = _commented_names(lines.comments_above(first), rows, lines.delimiter)
    return Header(names, len(names) or width, first)


def _is_dated_like(line: _Line, row: _Line) -> bool:
    """Whether both begin with a date in a form of the user's own, such as 01Jan2024."""
    one, other = (re.sub(r"\d", "0", _LETTERS.sub("a", each.cells[0])) for each in (line, row))
    return one == other and one.count("0") >= 4


def _is_named(line: _Line, known: set[str]) -> bool:
    """Whether a line shows itself to be a header, even if some of its names are numbers."""
    cells = [cell for cell in line.cells[:_CELLS_JUDGED] if cell]
    if not cells or line.kinds[0] is not Kind.WORD:
        return False
    if (
        line.words == 1 and not line.is_words
    ):  # a lone letter before numbers is as likely a slip as a name
        return plain(cells[0]) in known or (len(cells[0]) > 1 and may_be_time(cells[0]))
    cells = cells[:1] if line.numbers else cells
    return any(may_be_time(cell) or plain(cell) in known for cell in cells)


def _choose(
    above: list[_Line], rows: list[_Line], known: set[str], delimiter: str
) -> tuple[int, list[str]] | None:
    """The likeliest header among the lines above the data, and its names."""
    ranked: list[tuple[int, int, list[str]]] = []
    for index, line in enumerate(above):
        named = _is_named(line, known) or line.is_numbered_header
        if not named and (not line.is_words or (ranked and line.filled == 1)):
            continue
        if names := _fit(line.text, delimiter, rows, sure=named):
            ranked.append((2 + named, index, names))
        elif named and delimiter != " " and line.filled > 1 and not line.numbers:
            ranked.append((1, index, trimmed(line.cells)))  # the rows will be found not to fit
    return max(ranked)[1:] if ranked else None


def _fit(text: str, delimiter: str, rows: list[_Line], *, sure: bool) -> list[str]:
    """A line's cells as names, if there is one for each column."""
    row = rows[0].cells
    filled = Counter(line.filled for line in rows).most_common(1)[0][0]
    for names in _ways_to_split(text, delimiter):
        enough = sure or len(names) > 1
        if filled <= len(names) <= len(row) and (enough or len(row) == 1):
            return names
        if 0 < len(names) == filled - 1 and (enough or text.startswith('"')):
            if delimiter == " " and CLOCK.fullmatch(row[1]):
                return [names[0], "", *names[1:]]
            if row[0].isdigit():
                return ["", *names]  # R's write.table gives its row numbers no name
    return []


def _ways_to_split(text: str, delimiter: str) -> list[list[str]]:
    ways = [trimmed(split(text, delimiter))]
    if delimiter == " ":  # names may hold spaces: "time (s)", "upper gauge"
        ways += [re.split(gap, text.strip()) for gap in (r"\s+(?![\s(\[])", r"\s{2,}|\t", r",\s*")]
    return ways


def _commented_names(comments: list[str], rows: list[_Line], delimiter: str) -> list[str]:
    """The names in a comment, as numpy.savetxt writes them."""
    for comment in comments:
        for mark in dict.fromkeys([delimiter, " "]):
            line = _Line(comment, mark)
            named = _is_named(line, set())
            names = _fit(comment, mark, rows, sure=named) if named or line.is_words else []
            if names and all(names):
                return names
    return []


def _is_units(line: _Line) -> bool:
    """A second line of the header, such as "s, m/s"."""
    if Kind.VALUE in line.kinds or Kind.MISSING in line.kinds:
        return False
    return line.words > 1 or (line.words == 1 and not line.cells[0])


def _is_title(line: _Line, words_in_a_row: int, width: int) -> bool:
    starts_as_data = line.numbers and line.kinds[0] is not Kind.WORD
    if starts_as_data and (line.filled == width or not _YEAR_AND_WORDS.match(line.text)):
        return False
    return line.is_words or line.words >= max(words_in_a_row + 2, line.numbers)
