"""A run's folder: what lies where, which of it is ours, and which checkpoint to trust."""

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.storage import recognising
from nudgepf_workbench.storage.archive import Archive, Damaged
from nudgepf_workbench.storage.atomic import half_written, writing
from nudgepf_workbench.storage.history import History
from nudgepf_workbench.storage.ledger import Ledger, remove_report
from nudgepf_workbench.storage.lock import LOCK, locked

_NUMBERED = re.compile(r"((checkpoint|snapshot)-[0-9]{8,}\.npz)(?:\.partial)?")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.results, self.summary = path / "results.nc", path / "summary.json"
        self.estimates, self.source = path / "estimates.csv", path / ".nudgepf-source"
        self.exports, self._restart = path / "export", path / "checkpoints"
        self.history = self._restart / "history.bin"
        self.forecast_end = self._restart / "forecast.npz"
        # The summary comes first: while it is there, the others are taken to be current.
        self._outputs = self.summary, self.results, self.estimates
        self._previous = [output.with_name(f"previous-{output.name}") for output in self._outputs]

    def checkpoint(self, window: int) -> Path:
        return self._restart / f"checkpoint-{window:08d}.npz"

    def snapshot(self, window: int) -> Path:
        return self._restart / f"snapshot-{window:08d}.npz"

    @cached_property
    def ledger(self) -> Ledger:
        ledger = Ledger(self.path)
        ledger.adopt(self._recognised(ledger))
        return ledger

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, and refuse a folder where other people's files are in the way."""
        if not (self.path / LOCK).exists():
            self._check_free()  # before we leave any trace
        with locked(self.path):
            vars(self).pop("ledger", None)  # another run may have written since it was read
            self._check_free()
            yield

    def check_start(self, overwrite: bool) -> None:
        """Refuse to start from the beginning if that would lose a run."""
        checkpoints = self._numbered("checkpoint")
        # Beside a history, the rest is only that of a run that was killed before any checkpoint.
        worth_keeping = self._outputs if self.history.exists() else self.ledger.listed()
        earlier = (path for path in worth_keeping if path != self.source)
        if not overwrite and (checkpoints or any(map(self.ledger.owns, earlier))):
            can = (
                "Go on with --resume, replace"
                if checkpoints
                else "They have no checkpoint. Replace"
            )
            raise NudgepfError(
                f"{self.path} already holds a run's results. {can} them with --overwrite, "
                "or choose another --out."
            )

    def check_spares(self, inputs: Mapping[str, Path]) -> None:
        """Refuse if a file that the run reads, given by its setting, is one that it replaces."""
        for ours in self.ledger.listed():
            for key, path in inputs.items():
                with suppress(OSError):
                    if path.samefile(ours) and self.ledger.owns(ours):
                        raise NudgepfError(
                            f"{key} is {path}, which this run would replace. Copy it out of "
                            f"{self.path} first, or choose another --out."
                        )

    def clear(self) -> None:
        """Remove all that an earlier run wrote, and nothing else."""
        was_unlisted = self.ledger.owns(self.exports / ".nudgepf")
        if any(map(self.ledger.owns, self._outputs)):
            remove_report(self.path)
        # Checkpoints go before what they rely on, in case we are killed.
        first = [*self._outputs, *self._numbered("checkpoint")]
        self.ledger.remove(dict.fromkeys([*first, *self.ledger.listed()]))
        if was_unlisted and self.exports.exists():
            _warn(
                f"The earlier run kept no list of its files in {self.exports}, so some are left. "
                "Remove any that you do not want."
            )

    def prepare(self) -> None:
        """Make what a run needs before its first window."""
        self.ledger.claim(self.history)
        with writing(self._restart):
            self._restart.mkdir(exist_ok=True)

    def set_outputs_aside(self) -> None:
        """The run is going on, so they must not pass for current. They stay until it finishes."""
        remove_report(self.path)
        for output, previous in zip(self._outputs, self._previous, strict=True):
            if self.ledger.owns(output):
                with writing(previous):
                    output.replace(self.ledger.claim(previous))
        self.ledger.remove(self._outputs)

    def drop_previous_outputs(self) -> None:
        self.ledger.remove(self._previous)

    def stored_summary(self) -> Any:
        """None if there is none that can be read."""
        with suppress(OSError, ValueError):
            return json.loads(self.summary.read_bytes())
        return None

    def last_good_checkpoint(self) -> tuple[Archive, History] | None:
        """With the history up to it, or None if no checkpoint was ever finished."""
        damage = []
        for path in reversed(self._numbered("checkpoint")):
            try:
                found = self._verified(path)
            except Damaged as error:
                damage.append(str(error))
                continue
            if damage:
                _warn(f"{damage[0]}, so the run goes back to window {found[0].notes['window']}.")
            return found
        if damage:
            raise NudgepfError(
                f"Cannot resume: {damage[0]}, and there is no good checkpoint before it. "
                "Restore it from a backup, or start afresh with --overwrite or another --out."
            )
        return None

    def good_checkpoint(self, window: int) -> tuple[Archive, History] | None:
        with suppress(Damaged):
            return self._verified(path) if (path := self.checkpoint(window)).exists() else None
        return None

    def drop_checkpoints_after(self, window: int) -> None:
        checkpoints = self._numbered("checkpoint")
        self.ledger.remove(checkpoints[checkpoints.index(self.checkpoint(window)) + 1 :])

    def keep_only(self, checkpoints: Iterable[int], snapshots: Iterable[int]) -> None:
        """Remove our other stored ensembles, and whatever a kill left half written."""
        kept = {self.history, *map(self.checkpoint, checkpoints), *map(self.snapshot, snapshots)}
        stored = (path for path in self.ledger.listed() if path.parent == self._restart)
        self.ledger.remove([path for path in stored if path not in kept])

    def _verified(self, path: Path) -> tuple[Archive, History]:
        checkpoint = Archive(path, verify=True)
        notes = checkpoint.notes
        if path != self.checkpoint(notes.get("window", 0)):
            raise Damaged(f"{path} is damaged (it is not the checkpoint that its name says)")
        for window in notes["snapshots"]:
            Archive(self.snapshot(window), verify=True)
        return checkpoint, History.up_to(self.history, notes["history"])

    def _numbered(self, *kinds: str, begun: bool = False) -> list[Path]:
        """By the exact names that we give. With `begun`, also those that are only half written."""
        matches = (_NUMBERED.fullmatch(path.name) for path in self._restart.glob("*"))
        names = {m[1] for m in matches if m and m[2] in kinds and (begun or m[0] == m[1])}
        return [self._restart / name for name in sorted(names, key=lambda n: (len(n), n))]

    def _check_free(self) -> None:
        fixed = self.results, self.summary, self.history, self.forecast_end, *self._previous
        self.ledger.check_free([*fixed, *self._numbered("checkpoint", "snapshot")])

    def _recognised(self, ledger: Ledger) -> Iterator[Path]:
        """Files of 0.1.0, which kept no ledger, or ones that were copied without it."""
        archives = [*self._numbered("checkpoint", "snapshot", begun=True), self.forecast_end]
        known = [
            path
            for path in archives
            if ledger.lists(path) or recognising.is_archive(_whole_or_not(path))
        ]
        yield from known
        if known or ((self.path / LOCK).exists() and not ledger.path.exists()):
            yield self.history
        if known and not ledger.path.exists():  # however damaged these are
            yield from (path for path in archives if path.exists() and not path.stat().st_size)
            yield from (self.results, self.summary)
        if not ledger.lists(self.results) and recognising.is_results(self.results):
            yield self.results
        if not ledger.lists(self.summary) and recognising.is_json_with(self.summary, "plugins"):
            yield self.summary
        yield from recognising.released_exports(self.exports)


def _whole_or_not(path: Path) -> Path:
    return path if path.exists() else half_written(path)


def _warn(message: str) -> None:
    warnings.warn(message, NudgepfWarning, stacklevel=3)
