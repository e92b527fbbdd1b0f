"""From the folders that a user names to the runs in them, and what to call each."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nudgepf.errors import NudgepfError
from nudgepf.storage.folder import RunFolder

_SEED = re.compile(r"seed-(\d+)")


def find_runs(folders: Sequence[Path], labels: Sequence[str] | None) -> list[tuple[Path, str]]:
    """Each run's folder and label."""
    if not folders:
        raise NudgepfError("Name at least one run's folder to draw.")
    found = [pair for folder in folders for pair in _runs_in(folder)]
    for path, _ in found:
        _check_finished(path)
    if labels is None:
        labels = _distinct_names([named for _, named in found])
    elif len(labels) != len(found):
        raise NudgepfError(
            f"Give one label for each run: there are {len(labels)} for the {len(found)} in "
            f"{', '.join(str(path) for path, _ in found)}."
        )
    return [(path, label) for (path, _), label in zip(found, labels, strict=True)]


def _runs_in(folder: Path) -> list[tuple[Path, Path]]:
    """Each run's own folder, and the folder that it is named after."""
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise NudgepfError(f"{folder} {problem}. Give the folder that `nudgepf run` wrote.")
    if _is_run(folder):
        return [(folder, folder)]
    if first := _first_seed(folder):
        return [(first, folder)]
    rows = [(row if _is_run(row) else _first_seed(row), row) for row in _subfolders(folder)]
    if found := [(run, row) for run, row in rows if run is not None]:
        return found
    raise NudgepfError(
        f"{folder} holds no run: it has no results.nc. Give a folder that `nudgepf run` or "
        "`nudgepf compare --out` wrote."
    )


def _is_run(path: Path) -> bool:
    folder = RunFolder(path)
    return folder.results.exists() or folder.history.parent.is_dir()


def _first_seed(row: Path) -> Path | None:
    seeds = (path for path in _subfolders(row) if _SEED.fullmatch(path.name) and _is_run(path))
    return next(seeds, None)


def _subfolders(folder: Path) -> list[Path]:
    """By name, with 9 before 10."""

    def order(path: Path) -> list[str | int]:
        pieces = re.split(r"([0-9]+)", path.name)
        return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

    return sorted((path for path in folder.iterdir() if path.is_dir()), key=order)


def _check_finished(path: Path) -> None:
    folder = RunFolder(path)
    for file in (folder.results, folder.summary):
        if not file.exists():
            raise NudgepfError(
                f"The run in {path} has not finished: it has no {file.name}. Wait for it or, if "
                "it has stopped, repeat its command with --resume."
            )


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """The last part of each path, with as many more as it takes to tell them apart."""
    whole = [Path(os.path.abspath(path)).parts for path in paths]  # noqa: PTH100 (keeps links)
    names, seen = [], Counter[str]()
    for parts in whole:
        others, depth = set(whole) - {parts}, 1
        while any(other[-depth:] == parts[-depth:] for other in others):
            depth += 1
        name = str(Path(*parts[-depth:]))
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
