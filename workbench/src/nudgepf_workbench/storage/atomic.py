"""Writing files so that a kill or a full disk leaves the old ones whole."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nudgepf.errors import NudgepfError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain whatever goes wrong in writing to `path`."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> NudgepfError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return NudgepfError(
            f"Cannot write {path}: the disk is full ({os.strerror(error.errno)}). Earlier "
            "checkpoints are whole. Free some space, then go on with --resume."
        )
    return NudgepfError(f"Cannot write {path}: {error.strerror or error}. Choose another --out.")


def half_written(path: Path) -> Path:
    return path.with_name(f"{path.name}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary file, which takes the place of `path` once it is safely on disk."""
    temporary = half_written(path)
    try:
        with writing(path):
            yield temporary
            _flush(temporary)
            temporary.replace(path)
        with suppress(OSError):  # not every file system can flush a folder
            _flush(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
