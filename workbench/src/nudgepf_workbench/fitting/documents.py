"""An experiment as plain tables that can be run from anywhere, and such tables as TOML."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from nudgepf_workbench.experiment.experiment import Experiment
from nudgepf_workbench.running.simulate import FILES

_MOST_UP = 3  # folders that a relative path may climb; a file further off is of another project
_IDLE_IN_TRIALS = "truth", "forecast", "output", "checkpoint", "fit"


@dataclass(frozen=True)
class Document:
    written: Mapping[str, Any]
    paths: Mapping[str, Any]
    """Each setting that names a file or a list of files, by its dotted key, in full."""

    @classmethod
    def of(cls, experiment: Experiment) -> "Document":
        return cls(_plain(experiment.document), experiment.paths())

    @property
    def tables(self) -> dict[str, Any]:
        return _merged(self.written, self.paths)

    @property
    def files(self) -> set[Path]:
        named = (value if isinstance(value, list) else [value] for value in self.paths.values())
        return {Path(path).resolve() for paths in named for path in paths}

    def changed(self, settings: Mapping[str, Any]) -> "Document":
        return Document(_merged(self.written, settings), self.paths)

    def reading_twin_from(self, folder: Path) -> "Document":
        """With the files that `simulate` writes, in place of the twin."""
        readings, truth, start = (str(folder.resolve() / name) for name in FILES)
        written = {name: table for name, table in self.written.items() if name != "twin"}
        paths = {**self.paths, "observations.file": readings, "truth.file": truth}
        if self.written["twin"].get("common_start"):
            paths["ensemble.file"] = start
            # Options for reading the user's own start state would not fit this file.
            given = written.get("ensemble", {})
            written["ensemble"] = {
                key: given[key] for key in ("size", "start_time") if key in given
            }
        return Document(written, paths)

    def as_toml(self, folder: Path) -> str:
        """For a file in `folder`."""
        paths = {key: _seen_from(folder.resolve(), path) for key, path in self.paths.items()}
        return tomli_w.dumps(_merged(self.written, paths))


def for_trials(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Without whatever has no bearing on the evidence or the forecast score."""
    return {name: table for name, table in tables.items() if name not in _IDLE_IN_TRIALS}


def _merged(tables: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(tables)
    for dotted, value in settings.items():
        section, _, key = dotted.partition(".")
        merged[section] = {**merged.get(section, {}), key: value} if key else value
    return merged


def _seen_from(folder: Path, path: Any) -> Any:
    if isinstance(path, list):
        return [_seen_from(folder, each) for each in path]
    whole = Path(path).parent.resolve() / Path(path).name
    relative = Path(os.path.relpath(whole, folder))
    climb = relative.parts.count("..")
    return str(relative if climb <= _MOST_UP and climb < len(folder.parts) - 1 else whole)


def _plain(value: Any) -> Any:
    """As a TOML file would give it."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
