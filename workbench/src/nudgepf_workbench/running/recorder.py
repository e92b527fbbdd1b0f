"""Keeping a run on disk as it goes: history, snapshots, checkpoints, and at last the results."""

import json
import os
import time
import warnings
from collections.abc import Iterator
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
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage import archive, results
from nudgepf_workbench.storage.exports import noting_exports
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.history import History

_INTERVAL = 60.0  # seconds between checkpoints
_LARGEST_SHARE = 0.015  # of the run's time, for checkpoints that are slow to write


class Recorder:
    """Every rank calls every method, and the first rank alone writes."""

    def __init__(self, run: Run, keeping: Keeping, cleanup: ExitStack) -> None:
        self._run, self._ranks, self._keeping, self._cleanup = run, run.ranks, keeping, cleanup
        self.folder = RunFolder(keeping.folder)
        sizes = {"state": int(run.model.state_size), "sensor": int(run.model.sensor_count)}
        self._history = History(self.folder.history, run.columns, sizes)
        self._provenance = Provenance(run)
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
        self._ranks.decide(self._make_way)
        if checkpoint:
            self._catch_up(checkpoint)

    def record(self, analysis: Analysis, row: Row) -> None:
        if self._ranks.is_root:
            self._history.append(row)
        if self._wants_snapshot(analysis.window):
            self._snapshot(analysis.time)
        if _is_every(self._run.experiment.output.export_every, analysis.window):
            self._export(analysis)

    def checkpoint_is_due(self) -> bool:
        """This rank's opinion."""
        every, done = self._run.experiment.checkpoint.every, self._run.done
        if done == self._run.readings.windows or _is_every(every, done):
            return True
        return every is None and self._ranks.is_root and time.monotonic() > self._due

    def checkpoint(self, *, is_last: bool) -> None:
        began, window = time.monotonic(), self._run.done
        notes, arrays = resuming.remembered(self._run)
        more_notes, more_arrays = self._provenance.remembered(notes["step"], thorough=is_last)
        if self._ranks.is_root:
            notes |= {"history": self._history.sync(), "snapshots": self._snapshots, **more_notes}
        self._save_ensemble(self.folder.checkpoint(window), notes, arrays | more_arrays)
        if self._ranks.is_root:
            self.folder.keep_only([self._saved_window, window], self._snapshots)
        self._saved_window = window
        now = time.monotonic()
        self._due = now + max(_INTERVAL, (now - began) / _LARGEST_SHARE)

    def finish(self) -> dict[str, Any]:
        summary, last = self._provenance.summary(), self.folder.checkpoint(self._saved_window)
        if self._run.done > self._saved_window:
            last = self.folder.forecast_end
            self._save_ensemble(last, {})
        self._ranks.decide(lambda: self._write_results(summary, archive.Archive(last)))
        return summary

    def _lock_and_check(self) -> int:
        self._cleanup.enter_context(self.folder.locked())
        found = checked_start(self._run, self.folder, self._keeping)
        if found is None:
            return 0
        checkpoint, self._history = found
        return checkpoint.notes["window"]

    def _make_way(self) -> None:
        folder, run = self.folder, self._run
        if not self._saved_window:
            folder.clear()
        elif run.done < run.windows or folder.stored_summary() != self._provenance.summary():
            folder.set_outputs_aside()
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
        with noting_exports(place, self.folder.ledger) if ranks.is_root else nullcontext():
            ranks.wait()  # any rank of the first group may write
            if ranks.in_first_group:
                spread = np.sqrt(analysis.variance)
                self._run.model.export(place, analysis.window, analysis.time, analysis.mean, spread)
            ranks.wait()

    def _save_ensemble(
        self, path: Path, notes: dict[str, Any], arrays: dict[str, Array] | None = None
    ) -> None:
        run, states = self._run, self._whole_states()
        if self._ranks.is_root:
            arrays = arrays or {"weight": run.assimilation.ensemble.weights.values}
            shape = run.team.size, run.model.state_size
            archive.write(self.folder.ledger.claim(path), notes, arrays, shape, states)
        else:
            for _ in states:  # sends this rank's rows
                pass

    def _whole_states(self) -> Iterator[Array]:
        run = self._run
        for piece in run.team.stream(run.assimilation.ensemble.state, run.model.state_size):
            yield self._ranks.whole(run.model, piece)

    def _write_results(self, summary: dict[str, Any], last: archive.Archive) -> None:
        run, folder = self._run, self.folder
        self._history.sync()
        setting = results.Setting(
            run.model, run.readings.names, run.readings.variance, run.readings.origin, summary
        )
        snapshots = {window: folder.snapshot(window) for window in self._snapshots}
        results.write(folder.ledger.claim(folder.results), setting, self._history, last, snapshots)
        with folder.ledger.replacing(folder.summary) as temporary:
            temporary.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
        folder.drop_previous_outputs()


def _is_every(period: int | None, window: int) -> bool:
    return period is not None and window % period == 0


def _warn_too_late(what: str, done: int) -> None:
    warnings.warn(
        f"{what}: the run resumes after window {done}, and the earlier ensembles are gone. "
        "To get them, start afresh with --overwrite or another --out.",
        NudgepfWarning,
        stacklevel=2,
    )
