"""One line near the top of a file: whether it looks like data, names, units or prose."""

import re

from nudgepf import DataFile
from nudgepf_text_reader.cells import Kind, is_date, kind, split, trimmed

_CELLS_JUDGED = 50
_LONE_TYPO = re.compile(r"\w?\d*[.,]\d+|\d\S*")  # x1.5 may name a column, but not stand alone
# Words that sentences have and headers lack. "a", "at" and "in" may name columns.
_PROSE = re.compile(
    r"(?:^|\s)(?:the|The|These|This|of|by|for|from|and|with|is|are|was|were|follows?|below)\s"
    r"|[a-z]{4} at [A-Z]|[a-z]{4}[.:!]\s*$"
)


class Line:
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

    @property
    def is_prose(self) -> bool:
        return bool(_PROSE.search(self.text + " "))

    def is_named(self, file: DataFile) -> bool:
        """Whether the line shows itself to be a header, even if some of its names are numbers."""
        cells = [cell for cell in self.cells[:_CELLS_JUDGED] if cell]
        if not cells or self.kinds[0] is not Kind.WORD or self._is_dated_row(file):
            return False
        if self.words == 1 and not self.is_words:
            # A lone letter before numbers is as likely a slip as a name.
            return file.asks_for(cells[0]) or (len(cells[0]) > 1 and file.may_be_time(cells[0]))
        cells = cells[:1] if Kind.VALUE in self.kinds else cells
        return any(file.may_be_time(cell) or file.asks_for(cell) for cell in cells)

    def _is_dated_row(self, file: DataFile) -> bool:
        """A long table's row may begin with a name that the settings give."""
        return not file.may_be_time(self.cells[0]) and self.has_date_at(1)

    def has_date_at(self, column: int) -> bool:
        return column < len(self.cells) and is_date(self.cells[column])
