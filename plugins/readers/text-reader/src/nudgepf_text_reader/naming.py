"""Whether a line's words are the columns' names, and which name goes with which column."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from nudgepf import DataFile
from nudgepf_text_reader.cells import CLOCK, split, trimmed
from nudgepf_text_reader.line import Line

_SENTENCE = re.compile(r"\s*[A-Z][a-z]+(?: [a-z]{2,}){2,}\s*")
_UNIT = re.compile(r"[(\[].*|.*[/°%].*|deg\w*|yr|hPa|[mk]?[msg]|-")


@dataclass(frozen=True)
class Naming:
    """`rows` are the first lines that are surely data, and `all_rows` those that may be."""

    file: DataFile
    rows: list[Line]
    delimiter: str
    all_rows: list[Line]

    @property
    def filled(self) -> int:
        return Counter(line.filled for line in self.rows).most_common(1)[0][0]

    def fit(self, text: str, delimiter: str, *, sure: bool) -> list[str]:
        """A line's cells as names, if there is one for each column."""
        row, filled = self.rows[0].cells, self.filled
        for names in _ways_to_split(text, delimiter):
            enough = sure or len(names) > 1
            if filled <= len(names) <= len(row) and (enough or len(row) == 1):
                return names
            if 0 < len(names) == filled - 1 and (enough or text.startswith('"')):
                if delimiter == " " and CLOCK.fullmatch(row[1]):
                    return [names[0], "", *names[1:]]
                if row[0].isdigit() and self._first_has_no_name(names):
                    return ["", *names]
        return []

    def must_fit(self, header: Line) -> bool:
        """Whether a header that does not fit is a fault. Among spaces it may be a title."""
        one_short = header.filled == self.filled - 1 and self.rows[0].cells[0].isdigit()
        return self.delimiter != " " or (one_short and not header.is_prose)

    def doubt(self, header: Line, names: list[str]) -> str:
        """What to tell the user if the names were moved along on slight evidence."""
        if names[0] or not header.cells[0] or self._is_surely_shifted(names[1:]):
            return ""
        return (
            f"the header has {len(names) - 1} names for {len(names)} columns, so the first column "
            "is taken to be the one with no name. Give it a name to settle this."
        )

    def under_hash(self, comments: list[str]) -> list[str]:
        """The names in a logger's header, whose first column is called "#"."""
        if not comments or self.delimiter == " " or not self.rows[0].cells[0].isdigit():
            return []
        names = trimmed(split(comments[0], self.delimiter))
        return names if names[0] == "#" and len(names) >= max(self.filled, 2) else []

    def in_comments(self, comments: list[str]) -> list[str]:
        """The names in a comment, as numpy.savetxt writes them. The nearest comment is first."""
        found = [self._in_comment(text) for text in comments if any(map(str.isalnum, text))]
        ranked = []
        for distance, names in enumerate(found):
            asked = any(map(self.file.asks_for, names))
            timed = any(map(self.file.may_be_time, names))
            over_units = distance == 1 and any(map(_UNIT.fullmatch, found[0]))
            # A few long words well above the data are more likely a title.
            terse = self.delimiter != " " or any(len(name) < 3 for name in names)
            if names and (asked or timed or over_units or terse or distance == 0):
                ranked.append((asked, timed, over_units, -distance, names))
        return max(ranked)[-1] if ranked else []

    def _in_comment(self, comment: str) -> list[str]:
        for mark in dict.fromkeys([self.delimiter, " "]):
            line = Line(comment, mark)
            named = line.is_named(self.file)
            prose = line.is_prose or (not named and _SENTENCE.fullmatch(comment))
            if mark == " " and prose and not any(map(self.file.asks_for, line.cells)):
                continue
            names = self.fit(comment, mark, sure=named) if named or line.is_words else []
            if names and all(names):
                return names
        return []

    def _first_has_no_name(self, names: list[str]) -> bool:
        """R gives its row numbers no name. But the name that is lacking could be any other."""
        if self._is_surely_shifted(names):
            return True
        if self.file.may_be_time(names[0]) and (
            self.file.settings.get("time_column") == 1 or not self._second_increases()
        ):
            return False
        firsts = [line.cells[0] for line in self.all_rows]
        if any(firsts == [str(n + start) for n in range(len(firsts))] for start in (0, 1)):
            return True
        # With nothing picked by name, no value depends on the choice.
        return not any(self.file.may_be_time(name) or self.file.asks_for(name) for name in names)

    def _second_increases(self) -> bool:
        try:
            numbers = [float(line.cells[1].replace(",", ".")) for line in self.rows]
        except (ValueError, IndexError):
            return True  # for the reading of the times to judge
        return all(one < other for one, other in pairwise(numbers))

    def _is_surely_shifted(self, names: list[str]) -> bool:
        """R quotes its row numbers and no other number. A date shows where the time's name goes."""
        row = self.rows[0]
        if row.text.lstrip().startswith('"') and row.text.count('"') < 2 * row.filled:
            return True
        times = [column for column, name in enumerate(names, 1) if self.file.may_be_time(name)]
        return len(times) == 1 and row.has_date_at(times[0])


def _ways_to_split(text: str, delimiter: str) -> list[list[str]]:
    ways = [trimmed(split(text, delimiter))]
    if delimiter == " ":  # names may hold spaces: "time (s)", "upper gauge"
        ways += [re.split(gap, text.strip()) for gap in (r"\s+(?![\s(\[])", r"\s{2,}|\t", r",\s*")]
    return ways
