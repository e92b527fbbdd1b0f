"""Splitting a line into cells, and telling at a glance what a cell holds."""

import csv
import re
from enum import Enum

from nudgepf import DataFile

CLOCK = re.compile(
    r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|[a-z]{2,3}t|[-+]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)

_NUMBER = r"[-+−–]?(?:(?:\d+(?:[.,'’\s]\d{3})*(?:[.,]\d+|\.)?|[.,]\d+)(?:[ed][-+−–]?\d+)?|inf)"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}[-/]\d\d"
    rf"|(?:\d\d?[- ])?{_MONTH}[- ](?:\d\d?,? )?\d{{2,4}}"
)
_DATE = re.compile(rf"(?:{_DAY})(?:(?:t|,?\s+){CLOCK.pattern})?", re.IGNORECASE)
_VALUE = re.compile(f"{_NUMBER}|{_DATE.pattern}|{CLOCK.pattern}", re.IGNORECASE)
# Digits with a stray letter or two at the end, or with a letter typed for a 0 or a 1.
_MISTYPED = re.compile(r"[\W_]*\d[\W\d_]*(?:[^\W\d_][\W\d_]*){0,2}|[-+]?[OoIl][\d.,]{2,}")
_WORD_OR_QUOTE = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


class Kind(Enum):
    MISSING = "missing"
    VALUE = "a number or a date"
    MISTYPED = "nearly a number"
    WORD = "a word"


def kind(cell: str) -> Kind:
    if cell.lower() in DataFile.MISSING:
        return Kind.MISSING
    if _VALUE.fullmatch(cell):
        return Kind.VALUE
    return Kind.MISTYPED if _MISTYPED.fullmatch(cell) else Kind.WORD


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, with no quotes or padding. A space stands for any run of blanks."""
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    elif delimiter == " ":
        cells = [inside or bare for inside, bare in _WORD_OR_QUOTE.findall(line)]
    else:
        cells = _split_quoted(line, delimiter)
    return [cell.strip() for cell in cells]


def _split_quoted(line: str, delimiter: str) -> list[str]:
    unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
    try:
        return next(csv.reader([unpadded], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        # A stray quote stays in its cell, where it is reported if the cell is used.
        return line.split(delimiter)


def trimmed(cells: list[str]) -> list[str]:
    """The cells up to the last one that is not empty."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return cells[:count]
