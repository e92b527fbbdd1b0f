"""An experiment, loaded and checked."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import Parameters, validate
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment import sections
from nudgepf_workbench.experiment.overrides import overridden
from nudgepf_workbench.experiment.sections import PART_KINDS
from nudgepf_workbench.readers import read_text

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A TOML file, the name of a preset, or the same settings as nested dictionaries."""

_DEFAULT_COMPONENTS = {"optimiser": "lbfgs", "resampler": "systematic"}
_OPTIONAL_SECTIONS = "truth", "twin"
_SECTIONS_WITH_FILES = "ensemble", "observations", "truth"


@dataclass(frozen=True)
class Choice:
    """A component and its parameters."""

    name: str
    parameters: Parameters


@dataclass(frozen=True, kw_only=True)
class Experiment:
    name: str
    seed: int
    components: Mapping[str, Choice]
    """By kind. The optimiser and the resampler are absent if the file does not name them."""
    files: Mapping[str, Path]
    """By section."""
    ensemble: sections.EnsembleSection
    observations: sections.ObservationsSection
    truth: sections.TruthSection | None
    twin: sections.TwinSection | None
    forecast: sections.ForecastSection
    output: sections.OutputSection
    checkpoint: sections.CheckpointSection

    @classmethod
    def load(cls, source: Source, settings: Mapping[str, Any], registry: Registry) -> "Experiment":
        """Paths in a file are relative to that file, and paths in `settings` to this folder."""
        path = None if isinstance(source, Mapping) else _locate(source, registry)
        document = read_document(path or source, registry)
        try:
            checked = _check(overridden(document, settings, registry), registry)
        except NudgepfError as error:
            raise NudgepfError(f"{source}: {error}" if path else str(error)) from None
        files = {}
        for section in _SECTIONS_WITH_FILES:
            if (file := getattr(checked[section], "file", None)) is not None:
                folder = path.parent if path and f"{section}.file" not in settings else Path()
                files[section] = folder / Path(file).expanduser()
        return cls(name=path.stem if path else "experiment", files=files, **checked)

    def choice(self, kind: str, registry: Registry) -> Choice:
        return self.components.get(kind) or _choose(kind, {}, registry)

    def build(self, kind: str, registry: Registry, comm: Any = None) -> Any:
        choice = self.choice(kind, registry)
        return registry.build(kind, choice.name, choice.parameters, comm)

    def resolved(self, kinds: list[str], registry: Registry) -> dict[str, Any]:
        """Every setting, defaults too, with the components of the given kinds."""
        settings: dict[str, Any] = {"seed": self.seed}
        for kind in kinds:
            choice = self.choice(kind, registry)
            settings[kind] = {"name": choice.name, **choice.parameters.model_dump(mode="json")}
        for name in sections.SECTIONS:
            if (section := getattr(self, name)) is not None:
                settings[name] = section.model_dump(mode="json")
        return settings


def read_document(source: Source, registry: Registry) -> Mapping[str, Any]:
    """The settings as they are written, unchecked."""
    return source if isinstance(source, Mapping) else _parse(_locate(source, registry))


def _locate(source: str | os.PathLike[str], registry: Registry) -> Path:
    path = Path(source)
    if path.is_file() or path.suffix or len(path.parts) != 1:
        return path
    try:
        return registry.preset_path(path.name)
    except NudgepfError as error:
        raise NudgepfError(f"There is no file '{source}'. {error}") from None


def _parse(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise NudgepfError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, write paths "
            "with forward slashes, and retype any no-break space. For an example, run "
            "`nudgepf init nile`."
        ) from None


def _check(document: dict[str, Any], registry: Registry) -> dict[str, Any]:
    _check_outline(document)
    top = {key: document[key] for key in sections.TopLevel.model_fields if key in document}
    checked: dict[str, Any] = dict(validate(sections.TopLevel, top, ""))
    checked["components"] = {
        kind: _choose(kind, document.get(kind, {}), registry)
        for kind in PART_KINDS
        if kind in document or kind not in _DEFAULT_COMPONENTS
    }
    for name, declaration in sections.SECTIONS.items():
        absent = name in _OPTIONAL_SECTIONS and name not in document
        checked[name] = None if absent else validate(declaration, document.get(name, {}), name)
    _check_source_of_readings(checked)
    return checked


def _check_outline(document: dict[str, Any]) -> None:
    tables = [*PART_KINDS, *sections.SECTIONS]
    for key, value in document.items():
        if key in tables and not isinstance(value, dict):
            raise NudgepfError(f"'{key}' is a section: set one of its keys, as {key}.KEY.")
        if key not in tables and key not in sections.TopLevel.model_fields:
            dotted = [f"{n}.{k}" for n, s in sections.SECTIONS.items() for k in s.model_fields]
            homes = [name for name in dotted if name.endswith(f".{key}")]
            advice = suggestion(homes[0] if homes else key, homes or ["seed", *tables])
            raise NudgepfError(f"Unknown key '{key}'. {advice}")


def _choose(kind: str, table: Mapping[str, Any], registry: Registry) -> Choice:
    values = dict(table)
    name = values.pop("name", _DEFAULT_COMPONENTS.get(kind))
    if not isinstance(name, str):
        installed = ", ".join(offer.item.name for offer in registry.offers(kind))
        raise NudgepfError(
            f"{kind}.name is missing. Under [{kind}], set `name` to one of: {installed}."
        )
    return Choice(name, registry.validate(kind, name, values))


def _check_source_of_readings(checked: dict[str, Any]) -> None:
    twin, from_file = checked["twin"], checked["observations"].file is not None
    if twin is None and not from_file:
        raise NudgepfError("There are no readings. Set observations.file, or add a [twin] section.")
    if twin is not None and (from_file or checked["truth"] is not None):
        raise NudgepfError(
            "[twin] simulates the readings and the truth, so it cannot go with "
            "observations.file or [truth]. Remove one or the other."
        )
