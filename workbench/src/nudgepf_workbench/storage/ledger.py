"""The list of the files that we wrote in a folder. No others may be removed or replaced."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from nudgepf.errors import NudgepfError
from nudgepf_workbench.storage.atomic import half_written, replacing, writing

_ANY, _GONE = "any", "gone"
_REPORT = "report", ".nudgepf-report"


class Ledger:
    """A line has a file's checksum, or "any", and its name. A later line overrides an earlier one.

    Lines are appended, so that a kill can spoil only the last. Hold the folder's lock to write.
    """

    def __init__(self, folder: Path, name: str = ".nudgepf-files") -> None:
        self.folder, self.path = folder, folder / name
        self._marks = _read(self.path)
        self._is_tidy = False

    def lists(self, path: Path) -> bool:
        return self._name(path) in self._marks

    def owns(self, path: Path) -> bool:
        """Whether the file is there, and ours."""
        mark = self._marks.get(self._name(path))
        return mark is not None and path.is_file() and (mark == _ANY or mark == _checksum(path))

    def listed(self) -> list[Path]:
        return [self.folder / name for name in self._marks]

    def adopt(self, paths: Iterable[Path]) -> None:
        """Take as ours some files that are known by other means. This writes nothing yet."""
        self._marks |= {self._name(path): _ANY for path in paths if not self.lists(path)}
        self._is_tidy = False

    def check_free(self, paths: Iterable[Path]) -> None:
        """Refuse if a file that is not ours stands where we are going to write."""
        for path in paths:
            if os.path.lexists(path) and not self.owns(path):
                raise NudgepfError(
                    f"{self.folder} already holds {self._name(path)}, which nudgepf did not write "
                    "and will not replace. Move it, or choose another --out."
                )

    def claim(self, path: Path) -> Path:
        """List a file before it is written. It is then ours whatever it holds."""
        self._note({self._name(path): _ANY})
        return path

    def seal(self, paths: Iterable[Path]) -> None:
        """List files as they now are. One that is edited later is no longer ours."""
        self._note({self._name(path): _checksum(path) for path in paths})

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """Give a temporary file that takes the place of `path`, which is claimed."""
        with replacing(self.claim(path)) as temporary:
            yield temporary

    def remove(self, paths: Iterable[Path]) -> None:
        """Those that are ours, what a kill left half written of them, and folders left empty."""
        listed = [path for path in paths if self.lists(path)]
        for path in listed:
            with writing(path):
                if self._marks[self._name(path)] == _ANY:
                    half_written(path).unlink(missing_ok=True)
                if self.owns(path):
                    path.unlink()
        self._note({self._name(path): _GONE for path in listed})
        folders = {folder for path in listed for folder in Path(self._name(path)).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):
                (self.folder / folder).rmdir()

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _note(self, marks: dict[str, str]) -> None:
        if not marks:
            return
        self._marks |= marks
        for name in (name for name, mark in marks.items() if mark == _GONE):
            del self._marks[name]
        if self._is_tidy:
            with writing(self.path), self.path.open("ab") as file:
                file.write(_lines(marks))
        else:
            with replacing(self.path) as temporary:
                temporary.write_bytes(_lines(self._marks))
            self._is_tidy = True


def remove_report(folder: Path) -> None:
    """What `nudgepf report` wrote inside a folder whose results are about to change."""
    report = Ledger(folder / _REPORT[0], _REPORT[1])
    if report.path.is_file():
        report.remove(report.listed())
        with suppress(OSError):
            report.path.unlink()
            report.folder.rmdir()


def _read(path: Path) -> dict[str, str]:
    lines = os.fsdecode(path.read_bytes()).split("\n")[:-1] if path.is_file() else []
    marks = {name: mark for mark, _, name in (line.partition("  ") for line in lines)}
    return {name: mark for name, mark in marks.items() if mark != _GONE and _lies_inside(name)}


def _lies_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def _lines(marks: dict[str, str]) -> bytes:
    lines = (f"{mark}  {name}\n" for name, mark in marks.items() if "\n" not in name)
    return os.fsencode("".join(lines))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
