"""A run's folder: what lies where, who may write, and which checkpoint to trust."""

import errno
import fcntl
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.storage.archive import Archive, Damaged
from nudgepf_workbench.storage.atomic import writing
from nudgepf_workbench.storage.history import History


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results, self.summary = path / "results.nc", path / "summary.json"
        self._exports, self._restart = path / "export", path / "checkpoints"
        self._exports_are_ours = self._exports / ".nudgepf"
        self.history = self._restart / "history.bin"
        self.forecast_end = self._restart / "forecast.npz"

    def checkpoint(self, window: int) -> Path:
        return self._restart / f"checkpoint-{window:08d}.npz"

    def snapshot(self, window: int) -> Path:
        return self._restart / f"snapshot-{window:08d}.npz"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system lifts the lock however this process ends."""
        with writing(self.path):
            self._restart.mkdir(parents=True, exist_ok=True)
            lock = (self.path / ".lock").open("a")
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise NudgepfError(
                        f"Another run is using {self.path}. Wait for it, or choose another --out."
                    ) from None
                _warn(f"This file system has no locks: see that no other run uses {self.path}.")
            yield

    def make_way(self, overwrite: bool) -> None:
        """Prepare to start from the beginning."""
        earlier = [path for path in (self.summary, self.results) if path.exists()]
        checkpoints = self._checkpoints()
        # Beside a history they are only those of a run that was killed before any checkpoint.
        exports = self._exports_are_ours.exists() and not self.history.exists()
        if (earlier or checkpoints or exports) and not overwrite:
            can = (
                "Go on with --resume, replace"
                if checkpoints
                else "They have no checkpoint. Replace"
            )
            raise NudgepfError(
                f"{self.path} already holds a run's results. {can} them with --overwrite, "
                "or choose another --out."
            )
        with writing(self.path):
            for path in (*earlier, *checkpoints, *self._restart.glob("snapshot-*.npz")):
                path.unlink()
            if self._exports_are_ours.exists():
                shutil.rmtree(self._exports)

    def exports(self) -> Path:
        """The folder for a model's own files, made if need be."""
        with writing(self._exports), suppress(FileExistsError):
            self._exports.mkdir()
            self._exports_are_ours.touch()
        return self._exports

    def last_good_checkpoint(self) -> tuple[dict[str, Any], History] | None:
        """Its notes and the history up to it, or None if no checkpoint was ever finished."""
        damage = []
        for path in reversed(self._checkpoints()):
            try:
                found = self._verified(path)
            except Damaged as error:
                damage.append(str(error))
                continue
            if damage:
                _warn(f"{damage[0]}, so the run goes back to window {found[0]['window']}.")
            return found
        if damage:
            raise NudgepfError(
                f"Cannot resume: {damage[0]}, and there is no good checkpoint before it. "
                "Restore it from a backup, or start afresh with --overwrite or another --out."
            )
        return None

    def keep_checkpoints(self, *windows: int) -> None:
        """Delete all others, and whatever a kill left half written."""
        kept = {self.checkpoint(window) for window in windows}
        for path in {*self._checkpoints(), *self._restart.glob("*.npz.partial")} - kept:
            path.unlink()

    def _verified(self, path: Path) -> tuple[dict[str, Any], History]:
        notes = Archive(path, verify=True).notes
        if path != self.checkpoint(notes.get("window", 0)):
            raise Damaged(f"{path} is damaged (it is not the checkpoint that its name says)")
        for window in notes["snapshots"]:
            Archive(self.snapshot(window), verify=True)
        return notes, History.up_to(self.history, notes["history"])

    def _checkpoints(self) -> list[Path]:
        return sorted(self._restart.glob("checkpoint-*.npz"))


def default_folder(name: str, home: Path, *, existing: bool) -> Path:
    """runs/NAME, runs/NAME-2, …: the first that is free, or else the last that is taken.

    NAME-2 is passed over if it is the name of another experiment file in `home`.
    """
    last = Path("runs", name)
    for number in count(1):
        path = Path("runs", f"{name}-{number}" if number > 1 else name)
        if number > 1 and (home / f"{path.name}.toml").exists():
            continue
        if not path.exists():
            break
        last = path
    return last if existing else path


def _warn(message: str) -> None:
    warnings.warn(message, NudgepfWarning, stacklevel=3)
