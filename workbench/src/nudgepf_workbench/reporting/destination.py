"""Putting a report in its folder, where it may replace only what an earlier report wrote."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from nudgepf.errors import NudgepfError

_LEDGER = ".nudgepf-report"


class Destination:
    """A ledger in the folder has each file's checksum, so one that was edited is not ours."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self._folder, self._overwrite, self._ledger = folder, overwrite, folder / _LEDGER
        if folder.exists() and not folder.is_dir():
            raise NudgepfError(f"{folder} is a file, not a folder. Choose another --out.")
        recorded = self._ledger.read_bytes() if self._ledger.is_file() else b""
        self._recorded = set(recorded.decode(errors="replace").splitlines())

    def check(self, names: Iterable[str]) -> None:
        for path in (self._folder / name for name in names):
            if path.is_dir():
                raise NudgepfError(f"{path} is a folder. Move it, or choose another --out.")
            taken = path.exists() or path.is_symlink()
            if taken and not self._overwrite and not self._is_ours(path):
                raise NudgepfError(
                    f"{path} was not written by `nudgepf report`, or has been changed since. "
                    "Replace it with --overwrite, or choose another --out."
                )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Also removes an earlier report's other figures, which the new page would not match."""
        self.check(files)
        lines = {_line(name, content) for name, content in files.items()}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            # Until the end both reports are ours, so that an interrupted one can be refreshed.
            self._record(self._recorded | lines)
            for name, content in files.items():
                self._put(name, content)
            for path in list(self._folder.iterdir()):
                if path.name not in files and self._is_ours(path):
                    path.unlink()
            self._record(lines)
        except OSError as error:
            raise NudgepfError(
                f"Cannot write to {self._folder}: {error.strerror}. Choose another --out."
            ) from error

    def _is_ours(self, path: Path) -> bool:
        listed = any(line.endswith(f"  {path.name}") for line in self._recorded)
        return listed and path.is_file() and _line(path.name, path.read_bytes()) in self._recorded

    def _record(self, lines: set[str]) -> None:
        self._put(_LEDGER, "".join(f"{line}\n" for line in sorted(lines)).encode())

    def _put(self, name: str, content: bytes) -> None:
        temporary = self._folder / f"{_LEDGER}.partial"
        try:
            temporary.write_bytes(content)
            temporary.replace(self._folder / name)
        finally:
            temporary.unlink(missing_ok=True)


def _line(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}"
