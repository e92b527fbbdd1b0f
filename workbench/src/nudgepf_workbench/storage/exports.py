"""Keeping track of the files that a model writes, since it chooses their names itself."""

import filecmp
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from nudgepf.errors import NudgepfWarning
from nudgepf_workbench.storage.atomic import writing
from nudgepf_workbench.storage.folder import RunFolder

_Stamps = dict[str, tuple[int, ...]]


class Exports:
    """A model may write over any file, so those that are not ours are first copied."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._place = folder, folder.exports
        self._spares = folder.path / ".nudgepf-spares"
        self._seen: _Stamps = {}
        self._has_warned = False

    def names(self) -> list[str]:
        ours = (path for path in self._folder.ledger.listed() if path.is_relative_to(self._place))
        return [path.relative_to(self._place).as_posix() for path in ours]

    def keep_only(self, names: Iterable[str]) -> None:
        later = set(self.names()).difference(names)
        self._folder.ledger.remove(self._place / name for name in sorted(later))

    @contextmanager
    def watching(self) -> Iterator[None]:
        """List the files that are written meanwhile."""
        with writing(self._place):
            self._place.mkdir(exist_ok=True)
        for name in self._changed():
            spare = self._spares / name
            if not self._folder.ledger.owns(self._place / name):
                with writing(spare):
                    spare.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(self._place / name, spare)
        before = self._seen
        try:
            yield
        finally:
            written = self._changed()
            for name in [*written, *before.keys() - self._seen.keys()]:
                self._release(name)
            self._folder.ledger.seal(self._place / name for name in written)

    def recover(self) -> None:
        """After a kill, which may have come in the middle of an export."""
        for name in _stamps(self._spares):
            self._release(name)
        self.drop_spares()

    def drop_spares(self) -> None:
        shutil.rmtree(self._spares, ignore_errors=True)

    def _changed(self) -> list[str]:
        """Since the last look."""
        before, self._seen = self._seen, _stamps(self._place)
        return [name for name, stamp in self._seen.items() if before.get(name) != stamp]

    def _release(self, name: str) -> None:
        """Hand the copy to the user, unless the file still holds the same."""
        spare, path = self._spares / name, self._place / name
        if not spare.is_file():
            return
        with writing(spare):
            if path.is_file() and filecmp.cmp(spare, path, shallow=False):
                spare.unlink()
                return
            homes = (self._folder.path / f"replaced{f'-{n}' * (n > 1)}" for n in count(1))
            kept = next(home / name for home in homes if _is_free(home / name))
            kept.parent.mkdir(parents=True, exist_ok=True)
            spare.replace(kept)
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"The model's export has replaced {path}, which was edited or is not from this "
                f"run. It is kept as {kept}, and any other such file will be kept in the same way.",
                NudgepfWarning,
                stacklevel=2,
            )


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) and not any(parent.is_file() for parent in path.parents)


def _stamps(folder: str | Path, prefix: str = "") -> _Stamps:
    stamps: _Stamps = {}
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                stamps |= _stamps(entry.path, f"{prefix}{entry.name}/")
            elif entry.is_file(follow_symlinks=False):
                status = entry.stat()
                stamps[prefix + entry.name] = status.st_ino, status.st_size, status.st_mtime_ns
    return stamps
