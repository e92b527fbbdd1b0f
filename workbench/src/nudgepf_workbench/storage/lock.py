"""Keeping other commands out of a folder."""

import errno
import fcntl
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.storage.atomic import writing

LOCK = ".lock"

_held: set[IO[str]] = set()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder if need be. The system lifts the lock however this process ends."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK).open("a")
    _held.add(lock)
    try:
        _take(lock, folder)
        yield
    finally:
        _held.discard(lock)
        lock.close()


def _take(lock: IO[str], folder: Path) -> None:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise NudgepfError(
                f"Another run is using {folder}. Wait for it, or choose another --out."
            ) from None
        message = f"This file system has no locks: see that no other run uses {folder}."
        warnings.warn(message, NudgepfWarning, stacklevel=2)


def _let_go() -> None:
    """A model's forked worker would otherwise hold the lock for as long as it lives."""
    while _held:
        _held.pop().close()


os.register_at_fork(after_in_child=_let_go)
