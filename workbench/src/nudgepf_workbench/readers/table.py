"""What every format is read into, and how a message points at a place in a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError


@dataclass(frozen=True)
class Source:
    """A file, and the section of the experiment file that names it."""

    path: Path
    section: str

    def key(self, name: str) -> str:
        return f"{self.section}.{name}"

    def error(self, problem: str, row: int | None = None, column: str = "") -> NudgepfError:
        place = [str(self.path), "" if row is None else f"row {row}", column]
        return NudgepfError(f"{', '.join(filter(None, place))}: {problem}")


@dataclass(frozen=True)
class Times:
    """Numbers or datetime64 values, with the row and the column that they stand in."""

    source: Source
    values: NDArray[Any]
    rows: NDArray[np.int64]
    label: str

    @property
    def are_dates(self) -> bool:
        return bool(self.values.dtype.kind == "M")

    def since(self, index: int) -> "Times":
        return replace(self, values=self.values[index:], rows=self.rows[index:])

    def error(self, index: int, problem: str) -> NudgepfError:
        """An error whose sentence begins with the time at `index`."""
        subject = f"the time {show_time(self.values[index])}"
        return self.source.error(f"{subject} {problem}", self.rows[index], self.label)


@dataclass(frozen=True)
class Table:
    """Values, NaN where missing. `rows` and `labels` say where in the file each one stands."""

    source: Source
    values: Array
    names: list[str]
    rows: NDArray[np.int64]
    labels: list[str]

    def since(self, index: int) -> "Table":
        return replace(self, values=self.values[index:], rows=self.rows[index:])

    def check_finite(self, *, allow_missing: bool) -> None:
        bad = np.isinf(self.values) if allow_missing else ~np.isfinite(self.values)
        if not bad.any():
            return
        row, column = np.unravel_index(bad.argmax(), bad.shape)
        problem = "the value is missing"
        advice = f"Fill it in: the {self.source.section} file must be complete."
        if np.isinf(self.values[row, column]):
            problem = "the value is infinite"
            advice = f"Correct it{', or write NA if it is missing' if allow_missing else ''}."
        raise self.source.error(f"{problem}. {advice}", self.rows[row], self.labels[column])


def show_time(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(time.astype("M8[us]")).removesuffix(".000000").removesuffix("T00:00:00")
    return f"{time:.15g}"


def quoted(cell: str) -> str:
    """The user's text, cut short, and with any control character made visible."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listed(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names[:8]]
    return ", ".join(shown if len(names) <= 8 else [*shown[:6], "...", quoted(names[-1])])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
