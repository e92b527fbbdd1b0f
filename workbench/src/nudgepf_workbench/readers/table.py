"""The times and the values that were read, each with its place in the file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.contracts.reader import DataFile
from nudgepf.errors import NudgepfError
from nudgepf_workbench.readers.calendars import Calendar

Rows = slice | NDArray[Any]
Zone = Literal["local", "utc", "unsaid"]
"""The clock that a file's dates were written on."""


@dataclass(frozen=True)
class Times:
    """Numbers or dates, with the row and the column that they stand in."""

    source: DataFile
    values: NDArray[Any]
    rows: NDArray[np.int64]
    label: str
    calendar: Calendar | None = None
    """If the file states one."""
    is_utc: bool = False
    """Whether the dates are known to be in UTC, and not just taken to be."""
    was_local: bool = False
    """Whether they had to be moved to be so."""
    to_utc: Callable[[np.datetime64], np.datetime64] | None = None
    """For a setting that is a time on the file's local clock."""
    notes: tuple[str, ...] = ()
    """What was done to the rows, for the account of the file."""

    @property
    def are_dates(self) -> bool:
        return bool(self.values.dtype.kind == "M")

    @property
    def zone(self) -> Zone:
        return "local" if self.was_local else "utc" if self.is_utc else "unsaid"

    def take(self, rows: Rows) -> "Times":
        return replace(self, values=self.values[rows], rows=self.rows[rows])

    def noting(self, note: str) -> "Times":
        return replace(self, notes=(*self.notes, note))

    def show(self, time: Any) -> str:
        if isinstance(time, np.datetime64):
            return (self.calendar or Calendar()).show(time)
        return f"{time:.15g}"

    def error(self, index: int, problem: str) -> NudgepfError:
        """An error whose sentence begins with the time at `index`."""
        subject = f"the time {self.show(self.values[index])}"
        return self.source.error(f"{subject} {problem}", self.rows[index], self.label)


@dataclass(frozen=True)
class Values:
    """Values, NaN where missing. `rows` has one column, or for a long table one for each."""

    source: DataFile
    values: Array
    names: list[str]
    rows: NDArray[np.int64]
    labels: list[str]
    units: list[str]
    sd: "Values | None" = None

    @property
    def empty_rows(self) -> NDArray[np.bool_]:
        return np.asarray(np.isnan(self.values).all(axis=1))

    def take(self, rows: Rows) -> "Values":
        sd = self.sd and self.sd.take(rows)
        return replace(self, values=self.values[rows], rows=self.rows[rows], sd=sd)

    def place(self, row: int, column: int) -> str:
        number = np.broadcast_to(self.rows, self.values.shape)[row, column]
        return f"{self.source.path}, row {number}, {self.labels[column]}"

    def check_finite(self, *, allow_missing: bool) -> None:
        infinite = "the value is infinite. Correct it"
        self._refuse(
            np.isinf(self.values), infinite + ", or write NA if it is missing" * allow_missing
        )
        if not allow_missing:
            advice = f"Fill it in: the {self.source.section} file must be complete"
            self._refuse(np.isnan(self.values), f"the value is missing. {advice}")

    def checked_sd(self) -> Array | None:
        """Each value's standard deviation: positive, or NaN where the value is missing."""
        if self.sd is None:
            return None
        read, sd = ~np.isnan(self.values), self.sd.values
        with np.errstate(over="ignore"):
            bad = read & ~((sd > 0) & (sd**2 > 0) & np.isfinite(sd**2))
        if bad.any():
            row, column = np.argwhere(bad)[0]
            found = "missing" if np.isnan(sd[row, column]) else f"{sd[row, column]:g}"
            raise NudgepfError(
                f"{self.sd.place(row, column)}: the standard deviation is {found}, but a reading "
                "needs a positive, finite one. Correct it, or write NA for the reading."
            )
        return np.where(read, sd, np.nan)

    def _refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        if bad.any():
            raise NudgepfError(f"{self.place(*np.argwhere(bad)[0])}: {problem}.")
