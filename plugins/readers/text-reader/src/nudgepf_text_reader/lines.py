"""A text file's lines: which of them count, and what separates their cells."""

import re
from dataclasses import dataclass

from nudgepf import DataFile
from nudgepf_text_reader import rdb
from nudgepf_text_reader.cells import Kind, kind, split

# A spreadsheet's #N/A or #DIV/0! at the start of a line is a cell, not a comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)[#%!/]*')
_COMMENT_STARTS = frozenset('#%!/"`')
_BLANK = ' \t\xa0\f,;|"'
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_LONGEST_CELL = 20  # lines
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 100_000


@dataclass(frozen=True)
class Lines:
    """The lines that are neither blank nor comments, with their numbers in the file."""

    texts: list[str]
    numbers: list[int]
    every_line: list[str]
    delimiter: str
    begins_with_header: bool = False

    def comments_above(self, index: int, *, marks: bool = False) -> list[str]:
        """The comments before a line, nearest first."""
        above = reversed(self.every_line[: self.numbers[index] - 1])
        found = [(line, mark) for line in above if (mark := _COMMENT.match(line))]
        return [line if marks else line[mark.end() :] for line, mark in found]


def find_lines(text: str, file: DataFile) -> Lines:
    lines, settings = text.split("\n"), file.settings
    skipped = min(settings.get("skip_rows", 0), len(lines))
    lines[:skipped] = [""] * skipped
    delimiter = settings.get("delimiter")
    if declared := _DECLARED_DELIMITER.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if '"' in text:
        _join_broken_cells(lines)
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if (content := line.lstrip(_BLANK))
        and not (content[0] in _COMMENT_STARTS and _COMMENT.match(line))
    ]
    texts = [lines[number - 1] for number in numbers]
    for index, line in enumerate(texts[:2]):
        if rdb.is_widths(line):
            del texts[index], numbers[index]
            if index and (again := rdb.later_headers(texts, numbers, file)):
                kept = [i for i in range(len(texts)) if i not in again]
                texts, numbers = [texts[i] for i in kept], [numbers[i] for i in kept]
            return Lines(texts, numbers, lines, "\t", begins_with_header=index == 1)
    delimiter = delimiter or _find_delimiter(texts, settings.get("decimal"))
    return Lines(texts, numbers, lines, delimiter)


def sample(texts: list[str]) -> list[str]:
    """The first lines: enough of them to reach well past any title."""
    head = texts[:_SAMPLE_LINES]
    longest = max(map(len, head), default=1)
    return head[: max(_SAMPLE_CHARACTERS // longest, 30)]


def _join_broken_cells(lines: list[str]) -> None:
    """Put a quoted cell with line breaks on one line, leaving blanks to keep the numbering."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    while len(odd) > 1:
        last, first = odd.pop(), odd[-1]
        opens = _OPEN_QUOTE.search(lines[first]) and not _COMMENT.match(lines[first])
        if opens and last - first < _LONGEST_CELL:
            joined = " ".join(lines[first : last + 1])
            lines[first : last + 1] = [joined] + [""] * (last - first)
            odd.pop()


def _find_delimiter(texts: list[str], decimal: str | None) -> str:
    """The delimiter that leaves the most cells looking like numbers."""
    lines = [line[:1000] for line in sample(texts)]
    lines = lines[len(lines) // 2 :]
    candidates = [mark for mark in ";\t|," if 2 * sum(mark in line for line in lines) >= len(lines)]
    if decimal == "," and not any('","' in line or ',"' in line for line in lines):
        candidates = [mark for mark in candidates if mark != ","]

    def share_of_values(delimiter: str) -> float:
        cells = [cell for line in lines for cell in split(line, delimiter)]
        kinds = [kind(cell) for cell in cells]
        return (kinds.count(Kind.VALUE) + kinds.count(Kind.MISSING)) / max(len(kinds), 1)

    if ";" in candidates and share_of_values(";") > 0:
        return ";"
    if "\t" in candidates and not any(" " in line or ",\t" in line for line in lines):
        return "\t"
    # Splitting at blanks also breaks up words and dates, so it has to do clearly better.
    best = max(candidates, key=share_of_values, default=" ")
    return " " if share_of_values(" ") > max(share_of_values(best), 0.9) else best
