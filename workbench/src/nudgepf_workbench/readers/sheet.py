"""A reader's table, with each column as an array of numbers or as text."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, time
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.contracts.reader import DataFile, Table
from nudgepf.errors import NudgepfError
from nudgepf_workbench.readers.wording import quoted

_ROWS_JUDGED = 20


@dataclass(frozen=True)
class Sheet:
    """A column of text is one string, with a line for each cell: small, and quick to search."""

    source: DataFile
    table: Table
    names: list[str]
    columns: list[str | NDArray[Any]]
    rows: NDArray[np.int64]

    @classmethod
    def of(cls, table: Table, source: DataFile) -> "Sheet":
        decimal = source.settings.get("decimal") or "."
        lengths = {c.count("\n") + 1 if isinstance(c, str) else len(c) for c in table.columns}
        if not lengths - {0}:
            raise source.error("it holds no rows. Check that it is the right file.")
        widths = {len(table.columns), len(table.names), len(table.units or table.names)}
        if len(lengths) > 1 or len(widths) > 1:
            raise source.error("its columns differ in length, or do not match their names.")
        columns = [_standard(column, decimal) for column in table.columns]
        rows = np.arange(1, lengths.pop() + 1) if table.rows is None else table.rows
        names = [" ".join(name.splitlines()).strip() for name in table.names]
        return cls(source, table, names, columns, np.asarray(rows, np.int64))

    def label(self, column: int) -> str:
        if self.table.labels is not None:
            return self.table.labels[column]
        name = self.names[column]
        return f"column {column + 1}{f' ({quoted(name)})' if name else ''}"

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def unit(self, column: int) -> str:
        return " ".join(str(self.table.units[column]).split()) if self.table.units else ""

    def is_text(self, column: int) -> bool:
        return isinstance(self.columns[column], str)

    def text(self, column: int) -> str:
        cells = self.columns[column]
        return cells if isinstance(cells, str) else "\n".join(self.cells(column))

    def cells(self, column: int, count: int | None = None) -> list[str]:
        """All of a column's cells as text, or the first `count`."""
        cells = self.columns[column]
        if isinstance(cells, str):
            return cells.split("\n", -1 if count is None else count)[:count]
        return [_spelt_number(number) for number in cells[:count].tolist()]

    def cell(self, index: int, column: int) -> str:
        return self.cells(column, index + 1)[index]

    def first_cell(self, column: int) -> str:
        """Judged past any missing cells at the top, so that those get the blame."""
        top = self.cells(column, _ROWS_JUDGED)
        return next((cell for cell in top if cell.lower() not in DataFile.MISSING), "")

    def whole_numbers(self, column: int) -> NDArray[np.int64] | None:
        """The column, if it holds nothing else."""
        cells = self.columns[column]
        if not isinstance(cells, str):
            is_whole = (np.abs(cells) < 2**53).all() and (cells % 1 == 0).all()
            return cells.astype(np.int64) if is_whole else None
        if cells.replace("\n", "").isdecimal():
            with suppress(ValueError, OverflowError):
                return np.array(list(map(int, cells.split("\n"))), np.int64)
        return None

    def is_empty(self, column: int) -> bool:
        cells = self.columns[column]
        if isinstance(cells, str):
            return len(cells) == len(self.rows) - 1
        return bool(np.isnan(cells).all())

    def used_columns(self) -> list[int]:
        """All but the spacers, which have no name and no cells."""
        columns = [c for c, name in enumerate(self.names) if name or not self.is_empty(c)]
        if any(self.names) or not columns:
            return columns
        # With no header, an empty column between others is a sensor that never reported.
        return list(range(columns[0], len(self.names)))

    def take(self, indices: NDArray[np.intp]) -> "Sheet":
        columns = [
            "\n".join(np.array(c.split("\n"), object)[indices])
            if isinstance(c, str)
            else c[indices]
            for c in self.columns
        ]
        return replace(self, columns=columns, rows=self.rows[indices])

    def error(self, index: int, column: int, problem: str) -> NudgepfError:
        return self.source.error(problem, self.rows[index], self.label(column))


def _standard(column: Any, decimal: str) -> str | NDArray[Any]:
    if isinstance(column, str):
        return column
    kind = column.dtype.kind if isinstance(column, np.ndarray) else "O"
    if kind in "iuf":
        numbers = column if kind == "f" else column.astype(np.float64)
        return np.ma.filled(numbers, np.nan)
    cells = column.astype("M8[us]") if kind == "M" else column
    cells = cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
    if all(cell is None or _is_number(cell) for cell in cells):
        return np.array(cells, np.float64)
    # A spreadsheet gives a plain date as its midnight.
    days = all(c.timetz() == time() and not c.tzinfo for c in cells if isinstance(c, datetime))
    return "\n".join(_spelt(cell, decimal, days) for cell in cells)


def _spelt(cell: Any, decimal: str, days: bool) -> str:
    if _is_number(cell):
        return _spelt_number(float(cell)).replace(".", decimal)
    if days and isinstance(cell, datetime):
        return cell.date().isoformat()
    return "" if cell is None else " ".join(str(cell).split("\n")).strip()


def _spelt_number(number: float) -> str:
    return "" if number != number else repr(number).removesuffix(".0")


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)
