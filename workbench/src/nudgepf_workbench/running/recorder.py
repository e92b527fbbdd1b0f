"""Keeping a run on disk as it goes: history, snapshots, checkpoints, and at last the results."""

import os
import time
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfWarning
from nudgepf.filtering.analysis import Analysis
from nudgepf_workbench.running import resuming
from nudgepf_workbench.running.keeping import Keeping
from nudgepf_workbench.running.opening import checked_start
from nudgepf_workbench.running.provenance import Provenance
from nudgepf_workbench.running.publishing import publish
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage import archive, results
from nudgepf_workbench.storage.archive import Streamed
from nudgepf_workbench.storage.exports import Exports
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.history import History

_INTERVAL = 60.0  # seconds between checkpoints
_LARGEST_SHARE = 0.015  # of the run's time, for checkpoints that are slow to write


class Recorder:
    """Every rank calls every method, and the first rank alone writes."""

    def __init__(self, run: Run, keeping: Keeping, cleanup: ExitStack) -> None:
        self._run, self._ranks, self._keeping, self._cleanup = run, run.ranks, keeping, cleanup
        self.folder = RunFolder(keeping.folder)
        self._history = History(self.folder.history, run.rows.columns, run.rows.sizes)
        self._provenance, self._exports = Provenance(run), Exports(self.folder)
        self._snapshots: list[int] = []
        self._saved_window = 0
        self._due = time.monotonic() + _INTERVAL

    def check(self) -> archive.Archive | None:
        """Lock the folder and make every check, with no change. Returns where to go on from."""
        self._saved_window = self._ranks.decide(self._lock_and_check)
        if not self._saved_window:
            return None
        checkpoint = archive.Archive(self.folder.checkpoint(self._saved_window))
        accepted = self._keeping.accept_model_change
        self._provenance.go_on_from(checkpoint, accept_model_change=accepted)
        return checkpoint

    def open(self) -> None:
        """Claim the folder, and bring the run to its last checkpoint if it is to resume."""
        if checkpoint := self.check():
            resuming.restore(self._run, checkpoint)
            self._snapshots = checkpoint.notes["snapshots"]
        run = self._run
        final = self._provenance.summary() if run.done == run.windows else None
        self._ranks.decide(lambda: self._make_way(checkpoint, final))
        if checkpoint:
            self._catch_up(checkpoint)

    def record(self, analysis: Analysis, row: Row) -> None:
        if self._ranks.is_root:
            self._history.append(row)
        self._provenance.see(analysis)
        if self._wants_snapshot(analysis.window):
            self._snapshot(analysis.time)
        if _is_every(self._run.experiment.output.export_every, analysis.window):
            self._export(analysis)

    def checkpoint_is_due(self) -> bool:
        """This rank's opinion."""
        every, done = self._run.experiment.checkpoint.every, self._run.done
        if done in self._run.readings.ends or _is_every(every, done):
            return True
        return every is None and self._ranks.is_root and time.monotonic() > self._due

    def checkpoint(self, *, is_last: bool) -> None:
        began, window = time.monotonic(), self._run.done
        notes, arrays = resuming.remembered(self._run)
        more_notes, more_arrays = self._provenance.remembered(notes["step"], thorough=is_last)
        if self._ranks.is_root:
            notes |= {"history": self._history.sync(), "snapshots": self._snapshots, **more_notes}
            notes["exports"] = self._exports.names()
        self._save_ensemble(self.folder.checkpoint(window), notes, arrays | more_arrays)
        if self._ranks.is_root:
            kept = [self._saved_window, window, *self._run.readings.ends]
            self.folder.keep_only(kept, self._snapshots)
        self._saved_window = window
        now = time.monotonic()
        self._due = now + max(_INTERVAL, (now - began) / _LARGEST_SHARE)

    def finish(self) -> dict[str, Any]:
        summary, last = self._provenance.summary(), self.folder.checkpoint(self._saved_window)
        if self._run.done > self._saved_window:
            last = self.folder.forecast_end
            self._save_ensemble(last, {})
        pending = list(self._run.rows.pending())
        snapshots = {window: self.folder.snapshot(window) for window in self._snapshots}

        def write() -> None:
            self._history.sync()
            stored = results.Ensembles(last, snapshots)
            publish(self._run, self.folder, summary, self._history, pending, stored)

        self._ranks.decide(write)
        return summary

    def _lock_and_check(self) -> int:
        self._cleanup.enter_context(self.folder.locked())
        found = checked_start(self._run, self.folder, self._keeping)
        if found is None:
            return 0
        checkpoint, self._history = found
        return checkpoint.notes["window"]

    def _make_way(self, checkpoint: archive.Archive | None, final: dict[str, Any] | None) -> None:
        """`final` is the summary, if no window is left to take."""
        folder = self.folder
        self._exports.recover()
        self._cleanup.callback(self._exports.drop_spares)
        if checkpoint is None:
            folder.clear()
        else:
            if final is None or folder.stored_summary() != final:
                folder.set_outputs_aside()
            # What came after the checkpoint, such as the last forecast, is made afresh.
            folder.drop_checkpoints_after(self._saved_window)
            self._exports.keep_only(checkpoint.notes.get("exports", self._exports.names()))
        folder.prepare()
        with folder.ledger.replacing(folder.source) as temporary:
            temporary.write_bytes(os.fsencode(self._keeping.label))
        self._cleanup.enter_context(self._history.appending())

    def _catch_up(self, checkpoint: archive.Archive) -> None:
        """Of the windows that are done, only the last can still give what is newly asked."""
        run, before = self._run, checkpoint.notes["settings"]["output"]
        if self._wants_snapshot(run.done) and run.done not in self._snapshots:
            self._snapshot(run.assimilation.time)
            self.checkpoint(is_last=True)
        if not self._ranks.is_root:
            return
        wanted, kept = filter(self._wants_snapshot, range(1, run.done)), set(self._snapshots)
        if missed := [window for window in wanted if window not in kept]:
            which = ", ".join(map(str, missed[:5])) + ", …" * (len(missed) > 5)
            _warn_too_late(f"There is no snapshot of window {which}", run.done)
        every = run.experiment.output.export_every
        if every not in (None, before["export_every"]) and every <= run.done:
            _warn_too_late(f"output.export_every = {every} holds only from now on", run.done)

    def _wants_snapshot(self, window: int) -> bool:
        output = self._run.experiment.output
        return window in output.snapshots or _is_every(output.snapshot_every, window)

    def _snapshot(self, model_time: float) -> None:
        self._save_ensemble(self.folder.snapshot(self._run.done), {"time": model_time})
        self._snapshots.append(self._run.done)

    def _export(self, analysis: Analysis) -> None:
        ranks, place = self._ranks, self.folder.exports
        with self._exports.watching() if ranks.is_root else nullcontext():
            ranks.wait()  # any rank of the first group may write
            if ranks.in_first_group:
                spread = np.sqrt(analysis.variance)
                self._run.model.export(place, analysis.window, analysis.time, analysis.mean, spread)
            ranks.wait()

    def _save_ensemble(
        self, path: Path, notes: dict[str, Any], more: Mapping[str, Array | Streamed] | None = None
    ) -> None:
        ensemble = self._run.assimilation.ensemble
        arrays = {
            "weight": ensemble.weights.values,
            "state": resuming.streamed(self._run, ensemble.state),
            **(more or {}),
        }
        if self._ranks.is_root:
            archive.write(self.folder.ledger.claim(path), notes, arrays)
            return
        for array in arrays.values():
            for _ in array.pieces if isinstance(array, Streamed) else ():  # sends this rank's rows
                pass


def _is_every(period: int | None, window: int) -> bool:
    return period is not None and window % period == 0


def _warn_too_late(what: str, done: int) -> None:
    warnings.warn(
        f"{what}: the run resumes after window {done}, and the earlier ensembles are gone. "
        "To get them, start afresh with --overwrite or another --out.",
        NudgepfWarning,
        stacklevel=2,
    )
