"""A row of numbers for each window, appended to a plain file.

A kill can spoil only the end of such a file, unlike one in HDF5. Each checkpoint notes how many
rows it covers, and their checksum.
"""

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
    """"state" or "sensor" for a vector; None for one number."""
    meaning: str


class History:
    def __init__(self, path: Path, columns: Sequence[Column], sizes: Mapping[str, int]) -> None:
        self.path, self.columns, self.sizes = path, columns, sizes
        self.rows = self._checksum = width = 0
        self._places: dict[str, int | slice] = {}
        for name, dimension, _ in columns:
            end = width + (1 if dimension is None else sizes[dimension])
            self._places[name] = width if dimension is None else slice(width, end)
            width = end
        self._row = np.empty(width, dtype="<f8")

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
        for name, place in self._places.items():
            self._row[place] = values.get(name, np.nan)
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
            yield rows, {name: block[:, place] for name, place in self._places.items()}

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        width = len(self._row)
        with self.path.open("rb") as file:
            for rows in pieces(self.rows, 8 * width):  # a megabyte at a time
                count = (rows.stop - rows.start) * width
                yield rows, np.fromfile(file, self._row.dtype, count).reshape(-1, width)
