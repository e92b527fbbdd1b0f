"""The reader contract. A reader finds a format's columns; the workbench works out their meaning."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Protocol

from nudgepf.errors import NudgepfError


@dataclass(frozen=True)
class DataFile:
    """A user's file, open and unpacked, with the settings of the section that names it."""

    path: Path
    stream: BinaryIO
    section: str = "observations"  # the file of "ensemble" has no times
    settings: Mapping[str, Any] = field(default_factory=dict)
    width: int | None = None  # how many values the model wants in a row, if that is known
    decode: Callable[[bytes], str] = bytes.decode  # finds the encoding and the line ends
    asks_for: Callable[[str], bool] = lambda name: False  # whether a setting names this column
    may_be_time: Callable[[str], bool] = lambda name: name == "time"

    MISSING: ClassVar = frozenset(
        {"", "na", "nan", "-nan", "+nan", "n/a", "#n/a", "<na>", "null", "none"}
    )

    def key(self, name: str) -> str:
        return f"{self.section}.{name}"

    def error(self, problem: str, row: int | None = None, column: str = "") -> NudgepfError:
        place = [str(self.path), "" if row is None else f"row {row}", column]
        return NudgepfError(f"{', '.join(filter(None, place))}: {problem}")


@dataclass(frozen=True)
class Table:
    """Columns of one length, in the file's order, and a name or "" for each.

    A column is an array or a list of numbers, dates, text and None, or else one string with a
    line for each cell. Text is read as the numbers or dates that it spells.
    """

    names: Sequence[str]
    columns: Sequence[Any]
    rows: Sequence[int] | None = None  # for messages: each row's number, if not 1, 2, ...
    labels: Sequence[str] | None = None  # and each column's, if not "column 2 ('name')"
    time: int | None = None  # the index of the column of times, if the format marks it
    time_units: str = ""  # such as "hours since 2024-01-01", by the CF conventions
    calendar: str = ""
    delimiter: str = ""  # of a text file, as a clue to its decimal mark
    units: Sequence[str] | None = None  # each column's, or ""


class Reader(Protocol):
    """It may set `takes`, the settings that it heeds among delimiter, encoding, sheet, skip_rows
    and variable; and `last_resort = True`, to get only the files that no other recognises."""

    def recognises(self, name: str, head: bytes, /) -> bool:
        """Whether a file with this name and these first 4,096 bytes is in the format."""

    def read(self, file: DataFile, /) -> Table:
        """Raise `file.error(...)` for what cannot be read."""
