"""Finding out which files a model writes, since it chooses their names itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nudgepf_workbench.storage.atomic import writing
from nudgepf_workbench.storage.ledger import Ledger


@contextmanager
def noting_exports(folder: Path, ledger: Ledger) -> Iterator[None]:
    """List the files that appear meanwhile, and those of ours that change."""
    with writing(folder):
        folder.mkdir(exist_ok=True)
    before = _stamps(folder)
    try:
        yield
    finally:
        changed = [name for name, stamp in _stamps(folder).items() if before.get(name) != stamp]
        ledger.seal(Path(n) for n in changed if n not in before or ledger.lists(Path(n)))


def _stamps(folder: str | Path) -> dict[str, tuple[int, ...]]:
    stamps: dict[str, tuple[int, ...]] = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                stamps |= _stamps(entry.path)
            elif entry.is_file(follow_symlinks=False):
                status = entry.stat()
                stamps[entry.path] = status.st_ino, status.st_size, status.st_mtime_ns
    return stamps
