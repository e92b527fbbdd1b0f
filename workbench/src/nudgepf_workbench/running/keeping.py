"""Where a run is kept, and what may happen to the one that is there."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.storage.folder import RunFolder

_RUNS = Path("runs")
_FILE = "file "


@dataclass(frozen=True)
class Keeping:
    folder: Path
    source: Any
    """The experiment as the user named it."""
    resume: bool = False
    overwrite: bool = False
    accept_model_change: bool = False
    is_a_guess: bool = False
    """The folder has this experiment's name, but may be another's."""

    @property
    def label(self) -> str:
        """What tells this experiment from others of its name, even if the project is moved."""
        if not isinstance(self.source, str | os.PathLike):
            return "python"
        if (path := Path(self.source)).is_file():
            return _FILE + os.path.relpath(path.resolve(), self.folder.resolve())
        return f"preset {path}"

    def in_default_folder(self, name: str, ranks: Ranks) -> "Keeping":
        """Of runs/NAME, runs/NAME-2, …: its last to resume or overwrite, or else the first free."""
        folder, is_a_guess = ranks.decide(lambda: self._default_folder(name))
        return replace(self, folder=Path(folder), is_a_guess=is_a_guess)

    def _default_folder(self, name: str) -> tuple[str, bool]:
        taken = self._taken(name) if self.resume or self.overwrite else []
        labels = {path: _stored_label(path) for path in taken}
        if ours := [path for path in taken if labels[path] == replace(self, folder=path).label]:
            return str(ours[-1]), False
        if unknown := [path for path in taken if labels[path] is None]:
            return str(unknown[-1]), True
        paths = (self._numbered(name, number) for number in count(1))
        return str(next(path for path in paths if path and not path.exists())), False

    def _taken(self, name: str) -> list[Path]:
        pattern = re.compile(rf"{re.escape(name)}-([0-9]+)")
        matches = (pattern.fullmatch(path.name) for path in _RUNS.glob("*"))
        numbers = sorted({1, *(int(match[1]) for match in matches if match)})
        paths = (self._numbered(name, number) for number in numbers)
        return [path for path in paths if path is not None and path.is_dir()]

    def _numbered(self, name: str, number: int) -> Path | None:
        """None if that is the name of another experiment file beside this one."""
        if number <= 1:
            return _RUNS / name
        rival = Path(self.source).parent / f"{name}-{number}.toml"
        return None if rival.exists() else _RUNS / rival.stem


def keeping_in(
    out: str | os.PathLike[str] | None,
    source: Any,
    *,
    resume: bool,
    overwrite: bool,
    accept_model_change: bool,
) -> Keeping | None:
    if resume and (overwrite or out is None):
        raise NudgepfError("To resume, give --out, and do not ask to overwrite it.")
    if accept_model_change and not resume:
        raise NudgepfError("--accept-model-change has an effect only with --resume.")
    if out is None:
        return None
    return Keeping(Path(out), source, bool(resume), bool(overwrite), bool(accept_model_change))


def _stored_label(folder: Path) -> str | None:
    """None if the run is from 0.1.0, or if its experiment file has been moved since."""
    with suppress(OSError):
        label = os.fsdecode(RunFolder(folder).source.read_bytes())
        if not label.startswith(_FILE) or (folder / label.removeprefix(_FILE)).exists():
            return label
    return None
