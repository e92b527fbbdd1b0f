"""From the folders that a user names to the runs in them, and what to call each."""

import json
import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.storage.folder import RunFolder

_SEED = re.compile(r"seed-(\d+)")
_Name = tuple[str, ...]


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


def _runs_in(folder: Path) -> list[tuple[Path, _Name]]:
    """Each run's own folder, and its name in full."""
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise NudgepfError(f"{folder} {problem}. Give the folder that `nudgepf run` wrote.")
    name = Path(os.path.abspath(folder)).parts  # noqa: PTH100 (a link keeps its own name)
    if run := _first_run(folder):
        return [(run, name)]
    rows = _listed_rows(folder) or [(_first_run(row), row.name) for row in _subfolders(folder)]
    if found := [(run, (*name, label)) for run, label in rows if run is not None]:
        return found
    raise NudgepfError(
        f"{folder} holds no run: it has no results.nc. Give a folder that `nudgepf run` or "
        "`nudgepf compare --out` wrote."
    )


def _is_run(path: Path) -> bool:
    folder = RunFolder(path)
    return folder.results.exists() or folder.history.parent.is_dir()


def _listed_rows(folder: Path) -> list[tuple[Path | None, str]]:
    """A finished comparison's rows, in its order. Other folders there may be of an older one."""
    table = folder / "comparison.json"
    if not table.is_file():
        return []
    rows: list[tuple[Path | None, str]] = []
    try:
        for row in json.loads(table.read_bytes())["rows"]:
            runs = (folder / row["folder"] / f"seed-{run['seed']}" for run in row["runs"])
            rows.append((next(runs, None), str(row["label"])))
    except (ValueError, KeyError, TypeError) as error:
        raise NudgepfError(f"{table} is damaged. Name the rows' own folders instead.") from error
    for label in (label for run, label in rows if run is None):
        message = f"Every run of '{label}' failed, so it is not drawn."
        warnings.warn(message, NudgepfWarning, stacklevel=2)
    return rows


def _first_run(row: Path) -> Path | None:
    """The folder itself, or else its first seed."""
    if _is_run(row):
        return row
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


def _distinct_names(whole: Sequence[_Name]) -> list[str]:
    """The last part of each name, with as many more as it takes to tell them apart."""
    names, seen = [], Counter[str]()
    for parts in whole:
        others, depth = set(whole) - {parts}, 1
        while any(other[-depth:] == parts[-depth:] for other in others):
            depth += 1
        name = "/".join(parts[-depth:])
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
