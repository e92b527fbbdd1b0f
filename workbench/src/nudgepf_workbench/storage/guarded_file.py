"""A file for HDF5 to write to, which keeps a full disk from it."""

import io
from pathlib import Path
from typing import Any


class GuardedFile(io.FileIO):
    """HDF5 cannot close a file after a failed write, and may crash. So errors wait until it has."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self._error is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = error
            return size or 0

    def __exit__(self, *details: Any) -> None:
        super().__exit__(*details)
        if self._error is not None:
            raise self._error
