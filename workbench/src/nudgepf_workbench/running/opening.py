"""The checks on a folder before a run may write to it. They change nothing."""

import os
from collections.abc import Iterator
from pathlib import Path

from nudgepf.errors import NudgepfError
from nudgepf_workbench.experiment.readings import last_read
from nudgepf_workbench.running.keeping import Keeping
from nudgepf_workbench.running.run import Run
from nudgepf_workbench.running.sameness import check_same_run
from nudgepf_workbench.storage.archive import Archive
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.history import History


def checked_start(run: Run, folder: RunFolder, keeping: Keeping) -> tuple[Archive, History] | None:
    """The checkpoint to go on from and the history up to it, or None to start afresh."""
    folder.check_spares(files_read(run))
    if keeping.resume and (found := folder.last_good_checkpoint()):
        return _same_run(run, folder, *found)
    if keeping.overwrite and keeping.is_a_guess:
        _check_guess(run, folder)
    folder.check_start(keeping.overwrite)
    return None


def _same_run(
    run: Run, folder: RunFolder, checkpoint: Archive, history: History
) -> tuple[Archive, History]:
    """Blank rows at the end were a forecast in all but name, so they may be filled or revised."""
    try:
        check_same_run(run, checkpoint, history)
    except NudgepfError:
        last = last_read(rows["observation"] for _, rows in history.chunks())
        if last == history.rows or not (earlier := folder.good_checkpoint(last)):
            raise
        check_same_run(run, *earlier)
        return earlier
    return checkpoint, history


def files_read(run: Run) -> dict[str, Path]:
    """By their settings. Any text among the model's parameters may be a path."""
    files = {f"{section}.file": path for section, path in run.experiment.files.items()}
    for key, value in run.experiment.components["model"].parameters:
        for number, path in enumerate(_paths_in(value)):
            files[f"model.{key}" + f"[{number}]" * bool(number)] = path
    return files


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, str | Path) and os.path.isfile(value):  # noqa: PTH113 (never raises)
        yield Path(value)
    elif isinstance(value, list | tuple) and value and isinstance(value[0], str | Path):
        for item in value:
            yield from _paths_in(item)


def _check_guess(run: Run, folder: RunFolder) -> None:
    try:
        if found := folder.last_good_checkpoint():
            check_same_run(run, *found)
        else:
            folder.check_start(overwrite=False)
    except NudgepfError:
        raise NudgepfError(
            f"{folder.path} holds a run that may be of another experiment with this name. "
            f"To replace it all the same, add --out {folder.path}."
        ) from None
