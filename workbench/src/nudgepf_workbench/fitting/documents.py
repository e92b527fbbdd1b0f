"""An experiment as plain tables that name their files in full, and such tables as TOML."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source, read_document
from nudgepf_workbench.experiment.overrides import overridden
from nudgepf_workbench.running.simulate import FILES, simulate

Document = dict[str, Any]

_MOST_UP = 3  # folders that a relative path may climb; a file further off is of another project


def document_of(
    source: Source, settings: Mapping[str, Any], loaded: Experiment, registry: Registry
) -> Document:
    document: Document = _plain(overridden(read_document(source, registry), settings, registry))
    return _with_paths(document, {name: path.resolve() for name, path in loaded.files.items()})


def with_twin_held(document: Document, folder: Path, registry: Registry) -> Document:
    """Simulate a twin once, into files, so that no trial's settings can change its readings."""
    simulate(document, out=folder, registry=registry)
    return reading_twin_from(document, folder)


def reading_twin_from(document: Document, folder: Path) -> Document:
    readings, truth, start = (folder / name for name in FILES)
    paths = {"observations": readings, "truth": truth}
    if document["twin"].get("common_start"):
        paths["ensemble"] = start
    held = {name: table for name, table in document.items() if name != "twin"}
    if "ensemble" in paths:  # the options for reading the user's own file do not fit ours
        kept = document.get("ensemble", {}).items()
        held["ensemble"] = {key: value for key, value in kept if key in ("size", "start_time")}
    return _with_paths(held, paths)


def for_trials(document: Document) -> Document:
    """Without whatever has no bearing on the evidence or the forecast score."""
    idle = "truth", "forecast", "output", "checkpoint", "fit"
    return {name: table for name, table in document.items() if name not in idle}


def as_toml(document: Document, folder: Path) -> str:
    """For a file in `folder`."""
    paths = {name: _seen_from(folder.resolve(), path) for name, path in paths_in(document).items()}
    return tomli_w.dumps(_with_paths(document, paths))


def paths_in(document: Document) -> dict[str, Path]:
    tables = {name: table for name, table in document.items() if isinstance(table, dict)}
    paths = {
        name: Path(tables[name]["file"])
        for name in ("ensemble", "observations", "truth", "inputs")
        if "file" in tables.get(name, {})
    }
    if Path(model := _model_name(document)[0]).is_absolute():
        paths["model"] = Path(model)
    return paths


def _with_paths(document: Document, paths: Mapping[str, Path]) -> Document:
    changed = dict(document)
    for name, path in paths.items():
        key, ending = ("name", _model_name(document)[1]) if name == "model" else ("file", "")
        changed[name] = {**document.get(name, {}), key: f"{path}{ending}"}
    return changed


def _model_name(document: Document) -> tuple[str, str]:
    """A one-file model's path, and the `:Class` that may follow it."""
    name = document["model"]["name"]
    path, ending, chosen = name.rpartition(".py:")
    return (f"{path}.py", f":{chosen}") if ending else (name, "")


def _seen_from(folder: Path, path: Path) -> Path:
    relative = Path(os.path.relpath(path, folder))
    climb = relative.parts.count("..")
    return relative if climb <= _MOST_UP and climb < len(folder.parts) - 1 else path


def _plain(value: Any) -> Any:
    """As a TOML file would give it."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
