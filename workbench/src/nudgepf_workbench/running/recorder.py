"""Keeping a run on disk as it goes: history, snapshots, checkpoints, and at last the results."""

import json
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.filtering.analysis import Analysis
from nudgepf_workbench.running import resuming
from nudgepf_workbench.running.rows import Row
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.storage import archive, results
from nudgepf_workbench.storage.atomic import replacing
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.history import History

_INTERVAL = 60.0  # seconds between checkpoints
_LARGEST_SHARE = 0.015  # of the run's time, for checkpoints that are slow to write


class Recorder:
    """Every rank calls every method, and the first rank alone writes."""

    def __init__(self, run: Run, path: Path, cleanup: ExitStack) -> None:
        self._run, self._ranks, self._cleanup = run, run.ranks, cleanup
        self.folder = RunFolder(path)
        sizes = {"state": int(run.model.state_size), "sensor": int(run.model.sensor_count)}
        self._history = History(self.folder.history, run.columns, sizes)
        self._snapshots: list[int] = []
        self._saved_window = 0
        self._due = time.monotonic() + _INTERVAL

    def open(self, resume: bool, overwrite: bool) -> None:
        """Claim the folder, and bring the run to its last checkpoint if it is to resume."""
        self._saved_window = self._ranks.decide(lambda: self._claim(resume, overwrite))
        if self._saved_window:
            checkpoint = archive.Archive(self.folder.checkpoint(self._saved_window))
            resuming.restore(self._run, checkpoint)
            self._snapshots = checkpoint.notes["snapshots"]

    def record(self, analysis: Analysis, row: Row) -> None:
        output, window = self._run.experiment.output, analysis.window
        if self._ranks.is_root:
            self._history.append(row)
        if window in output.snapshots or _is_every(output.snapshot_every, window):
            self._save_ensemble(self.folder.snapshot(window), {"time": analysis.time})
            self._snapshots.append(window)
        if _is_every(output.export_every, window) and self._ranks.in_first_group:
            spread = np.sqrt(analysis.variance)
            self._run.model.export(
                self.folder.exports(), window, analysis.time, analysis.mean, spread
            )

    def checkpoint_is_due(self) -> bool:
        """This rank's opinion."""
        every, done = self._run.experiment.checkpoint.every, self._run.done
        if done == self._run.readings.windows or _is_every(every, done):
            return True
        return every is None and self._ranks.is_root and time.monotonic() > self._due

    def checkpoint(self) -> None:
        began, window = time.monotonic(), self._run.done
        notes, arrays = resuming.remembered(self._run)
        if self._ranks.is_root:
            notes |= {"history": self._history.sync(), "snapshots": self._snapshots}
        self._save_ensemble(self.folder.checkpoint(window), notes, arrays)
        if self._ranks.is_root:
            self.folder.keep_checkpoints(self._saved_window, window)
        self._saved_window = window
        now = time.monotonic()
        self._due = now + max(_INTERVAL, (now - began) / _LARGEST_SHARE)

    def finish(self, summary: dict[str, Any]) -> None:
        last = self.folder.checkpoint(self._saved_window)
        if self._run.done > self._saved_window:
            last = self.folder.forecast_end
            self._save_ensemble(last, {})
        self._ranks.decide(lambda: self._write_results(summary, archive.Archive(last)))

    def _claim(self, resume: bool, overwrite: bool) -> int:
        self._cleanup.enter_context(self.folder.locked())
        found = self.folder.last_good_checkpoint() if resume else None
        if found is None:
            self.folder.make_way(overwrite)
        else:
            notes, self._history = found
            resuming.check_same_run(self._run, notes, self._history)
        self._cleanup.enter_context(self._history.appending())
        return found[0]["window"] if found else 0

    def _save_ensemble(
        self, path: Path, notes: dict[str, Any], arrays: dict[str, Array] | None = None
    ) -> None:
        run, states = self._run, self._whole_states()
        if self._ranks.is_root:
            arrays = arrays or {"weight": run.assimilation.ensemble.weights.values}
            archive.write(path, notes, arrays, (run.team.size, run.model.state_size), states)
        else:
            for _ in states:  # sends this rank's rows
                pass

    def _whole_states(self) -> Iterator[Array]:
        run = self._run
        for piece in run.team.stream(run.assimilation.ensemble.state, run.model.state_size):
            yield self._ranks.whole(run.model, piece)

    def _write_results(self, summary: dict[str, Any], last: archive.Archive) -> None:
        run = self._run
        self._history.sync()
        setting = results.Setting(
            run.model, run.readings.names, run.readings.variance, run.readings.origin, summary
        )
        snapshots = {window: self.folder.snapshot(window) for window in self._snapshots}
        results.write(self.folder.results, setting, self._history, last, snapshots)
        with replacing(self.folder.summary) as temporary:
            temporary.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _is_every(period: int | None, window: int) -> bool:
    return period is not None and window % period == 0
