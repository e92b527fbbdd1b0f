"""A row of numbers for each window, appended to a plain file.

A kill can spoil only the end of such a file, unlike one in HDF5. Each checkpoint notes how many
rows it covers, and their checksum.
"""

import math
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nudgepf.arrays import Array
from nudgepf.parallel.team import pieces
from nudgepf_workbench.storage.archive import Damaged
from nudgepf_workbench.storage.atomic import cannot_write, writing


class Column(NamedTuple):
    name: str
    dimension: str | None
    """Such as "state" or "quantile sensor" for an array; None for one number."""
    meaning: str
    dtype: str = "f8"
    """In the results."""
    late: bool = False
    """Whether a row tells of the window that lies the smoothing lag before it."""

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple((self.dimension or "").split())


class History:
    def __init__(self, path: Path, columns: Sequence[Column], sizes: Mapping[str, int]) -> None:
        self.path, self.columns, self.sizes = path, columns, sizes
        self.rows = self._checksum = width = 0
        self._places: dict[str, tuple[slice, tuple[int, ...]]] = {}
        for column in columns:
            shape = tuple(sizes[name] for name in column.dimensions)
            self._places[column.name] = slice(width, width + math.prod(shape)), shape
            width += math.prod(shape)
        self._row = np.empty(width, dtype="<f8")
        self._cells = {
            name: self._row[place].reshape(shape) for name, (place, shape) in self._places.items()
        }

    @property
    def bytes(self) -> int:
        return self.rows * self._row.nbytes

    @classmethod
    def up_to(cls, path: Path, mark: Mapping[str, Any]) -> "History":
        """The history as it stood when `sync` returned this mark."""
        history = cls(path, [Column(*column) for column in mark["columns"]], mark["sizes"])
        history.rows = mark["rows"]
        if not path.is_file() or path.stat().st_size < history.bytes:
            raise Damaged(f"{path} is damaged (it is missing or cut short)")
        for _, block in history._blocks():
            history._checksum = zlib.crc32(block.data, history._checksum)
        if history._checksum != mark["checksum"]:
            raise Damaged(f"{path} is damaged (its checksum does not match)")
        return history

    @contextmanager
    def appending(self) -> Iterator[None]:
        """Open the file, and drop any rows past the known ones."""
        with writing(self.path):
            self._file = self.path.open("ab", buffering=1 << 18)
            self._file.truncate(self.bytes)
        try:
            yield
        finally:
            with suppress(OSError):  # rows that no checkpoint covers are not needed
                self._file.close()

    def append(self, values: Mapping[str, float | Array]) -> None:
        """A column with no value gets NaN."""
        for name, cell in self._cells.items():
            cell[...] = values.get(name, np.nan)
        try:
            self._file.write(self._row.data)
        except OSError as error:
            raise cannot_write(self.path, error) from error
        self._checksum = zlib.crc32(self._row.data, self._checksum)
        self.rows += 1

    def sync(self) -> dict[str, Any]:
        """Put all rows safely on disk, and return a mark to come back to."""
        with writing(self.path):
            self._file.flush()
            os.fsync(self._file.fileno())
        layout = {"columns": self.columns, "sizes": self.sizes}
        return {"rows": self.rows, "checksum": self._checksum, **layout}

    def chunks(self) -> Iterator[tuple[slice, dict[str, Array]]]:
        """Runs of rows, by column."""
        for rows, block in self._blocks():
            places = self._places.items()
            yield rows, {name: block[:, at].reshape(-1, *shape) for name, (at, shape) in places}

    def column(self, name: str) -> Array:
        """A column of single numbers, without reading the rest."""
        table = np.memmap(self.path, self._row.dtype, "r", shape=(self.rows, len(self._row)))
        return np.array(table[:, self._places[name][0].start])

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        width = len(self._row)
        with self.path.open("rb") as file:
            for rows in pieces(self.rows, 8 * width):  # a megabyte at a time
                count = (rows.stop - rows.start) * width
                yield rows, np.fromfile(file, self._row.dtype, count).reshape(-1, width)
