"""An experiment, loaded and checked."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment import checking, choices, own_files, sections
from nudgepf_workbench.experiment.choices import Choice
from nudgepf_workbench.experiment.overrides import overridden
from nudgepf_workbench.readers import read_text

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A TOML file, the name of a preset, or the same settings as nested dictionaries."""

_SECTIONS_WITH_FILES = "ensemble", "observations", "inputs", "truth"


@dataclass(frozen=True)
class Origin:
    """Paths in a file are relative to that file, and paths that were set to this folder."""

    path: Path | None
    set_keys: frozenset[str]

    def home(self, key: str) -> Path:
        return self.path.parent if self.path and key not in self.set_keys else Path()


@dataclass(frozen=True, kw_only=True)
class Experiment:
    name: str
    origin: Origin
    document: Mapping[str, Any]
    """The settings as they were written, with those that were set."""
    seed: int
    components: Mapping[str, Choice]
    """By kind. All but the model and the filter are absent if the file does not name them."""
    files: Mapping[str, Path]
    """By section."""
    ensemble: sections.EnsembleSection
    observations: sections.ObservationsSection
    inputs: sections.InputsSection | None
    truth: sections.TruthSection | None
    twin: sections.TwinSection | None
    forecast: sections.ForecastSection
    output: sections.OutputSection
    checkpoint: sections.CheckpointSection

    @classmethod
    def load(cls, source: Source, settings: Mapping[str, Any], registry: Registry) -> "Experiment":
        _check_types(source, settings)
        path = None if isinstance(source, Mapping) else _locate(source, registry)
        document = read_document(path or source, registry)
        try:
            return cls._of(document, settings, Origin(path, frozenset(settings)), registry)
        except NudgepfError as error:
            raise NudgepfError(f"{source}: {error}" if path else str(error)) from error.__cause__

    def changed(self, settings: Mapping[str, Any], registry: Registry) -> "Experiment":
        """A checked copy with other values for some dotted keys. It reads no data."""
        return self._of(self.document, {"seed": self.seed, **settings}, self.origin, registry)

    @classmethod
    def _of(
        cls,
        document: Mapping[str, Any],
        settings: Mapping[str, Any],
        origin: Origin,
        registry: Registry,
    ) -> "Experiment":
        document = overridden(document, settings, registry, origin.home)
        checked = checking.check(document, registry, origin.home)
        files = {
            section: origin.home(f"{section}.file") / Path(file).expanduser()
            for section in _SECTIONS_WITH_FILES
            if (file := getattr(checked[section], "file", None)) is not None
        }
        name = origin.path.stem if origin.path else "experiment"
        return cls(name=name, origin=origin, document=document, files=files, **checked)

    @property
    def fit(self) -> Mapping[str, Any] | None:
        """The [fit] section, which only `fit` reads and checks."""
        return self.document.get("fit")

    def choice(self, kind: str, registry: Registry) -> Choice:
        return self.components.get(kind) or choices.choose(kind, {}, registry, self.origin.home)

    def build(self, kind: str, registry: Registry, comm: Any = None) -> Any:
        choice = self.choice(kind, registry)
        return registry.make(kind, choice.component, choice.parameters, comm)

    def resolved(self, kinds: list[str], registry: Registry) -> dict[str, Any]:
        """Every setting, defaults too, with the components of the given kinds."""
        settings: dict[str, Any] = {"seed": self.seed}
        for kind in kinds:
            settings[kind] = self.choice(kind, registry).settings()
        for name in sections.SECTIONS:
            if (section := getattr(self, name)) is not None:
                settings[name] = choices.as_json(section)
        return settings

    def paths(self) -> dict[str, Any]:
        """Each setting that names a file, by its dotted key, made good for any folder."""
        found: dict[str, Any] = {f"{s}.file": str(p.absolute()) for s, p in self.files.items()}
        for kind, choice in self.components.items():
            values = choice.parameters.model_dump(mode="json")
            found |= {f"{kind}.{key}": values[key] for key in choice.written}
            reference = own_files.split_reference(choice.name)
            if choice.module and reference and "name" in self.document.get(kind, {}):
                found[f"{kind}.name"] = f"{choice.module.__file__}:{reference[1]}".rstrip(":")
        return found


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


def _check_types(source: object, settings: object) -> None:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise NudgepfError(
            f"The experiment is {source!r:.60}. Give a file, a preset's name or a dictionary."
        )
    if not (isinstance(settings, Mapping) and all(isinstance(key, str) for key in settings)):
        raise NudgepfError(
            f"settings is {settings!r:.60}. Give a dictionary, such as {{'ensemble.size': 300}}."
        )
