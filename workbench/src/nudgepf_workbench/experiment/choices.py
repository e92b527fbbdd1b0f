"""From a section such as [model] to a component and its checked parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf.parameters import Parameters, validate
from nudgepf.plugins.component import Component
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment import own_files

DEFAULTS = {"optimiser": "lbfgs", "resampler": "systematic"}

Home = Callable[[str], Path]
"""The folder that a dotted key's path is relative to."""


@dataclass(frozen=True)
class Choice:
    """A component and its parameters."""

    name: str
    """As it was written."""
    parameters: Parameters
    component: Component
    module: ModuleType | None = None
    """The user's file that it comes from, if it is not installed."""
    written: Mapping[str, Any] = field(default_factory=dict)
    """Paths that were found beside the experiment file, as they were written."""

    def settings(self) -> dict[str, Any]:
        return {"name": self.name, **as_json(self.parameters), **self.written}


def as_json(parameters: Parameters) -> dict[str, Any]:
    """JSON has no infinity, so that is given as text."""
    endless = {k: str(v) for k, v in parameters if isinstance(v, float) and math.isinf(v)}
    return parameters.model_dump(mode="json") | endless


def find(
    kind: str, name: str, registry: Registry, home: Home, beside: ModuleType | None = None
) -> tuple[Component, ModuleType | None]:
    """An installed component, one in a file, or one that the model's file `beside` it offers."""
    reference = own_files.split_reference(name) if kind in ("model", "likelihood") else None
    if reference is not None:
        module = own_files.load_file(home(f"{kind}.name") / Path(reference[0]).expanduser())
        if (found := own_files.component_in(module, kind, reference[1])) is None:
            raise own_files.none_offered(module, kind)
        return found, module
    for component in own_files.hooked(beside, kind) if beside else []:
        if component.name == name:
            return component, beside
    return registry.component(kind, name), None


def choose(
    kind: str,
    table: Mapping[str, Any],
    registry: Registry,
    home: Home,
    beside: ModuleType | None = None,
) -> Choice:
    values = dict(table)
    name = values.pop("name", DEFAULTS.get(kind))
    if isinstance(name, str):
        component, module = find(kind, name, registry, home, beside)
    elif beside and (own := own_files.component_in(beside, kind, "")):
        name, component, module = own.name, own, beside
    else:
        installed = ", ".join(offer.item.name for offer in registry.offers(kind))
        raise NudgepfError(
            f"{kind}.name is missing. Under [{kind}], set `name` to one of: {installed}."
        )
    written = {}
    for key, declared in component.parameters.model_fields.items():
        value, is_path = values.get(key, declared.default), "Path" in str(declared.annotation)
        if (placed := _placed(value, home(f"{kind}.{key}"), is_path)) is not value:
            values[key], written[key] = placed, _as_written(value, is_path)
    return Choice(name, validate(component.parameters, values, kind), component, module, written)


def _placed(value: Any, folder: Path, is_path: bool) -> Any:
    """A path that is found in the folder, made absolute. Any other value is returned as it is."""
    if isinstance(value, list) and value and isinstance(value[0], str | Path):
        placed = [_placed(item, folder, is_path) for item in value]
        return value if placed == value else placed
    if not isinstance(value, str | Path) or Path(value).is_absolute():
        return value
    path = folder / value
    try:
        # Plain text is taken for a path only if it names a file, and looks as if it meant to.
        found = path.exists() if is_path else bool(path.suffix) and path.is_file()
    except (OSError, ValueError):
        found = False
    return str(path.absolute()) if found and folder != Path() else value


def _as_written(value: Any, is_path: bool) -> Any:
    if isinstance(value, list):
        return [_as_written(item, is_path) for item in value]
    return str(Path(value)) if is_path else str(value)
