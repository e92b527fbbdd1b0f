"""The installed plugins, and the making of parts from their components."""

from __future__ import annotations

import inspect
import pkgutil
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import Parameters, validate
from nudgepf.plugins import loading
from nudgepf.plugins.catalogue import how_to_install
from nudgepf.plugins.component import Component, Preset
from nudgepf.plugins.hooks import PROJECT

COMPONENT_KINDS = "model", "filter", "optimiser", "resampler", "likelihood", "reader", "estimator"
KINDS = (*COMPONENT_KINDS, "preset")


@dataclass(frozen=True)
class Offer:
    """A component or preset, and the distribution that it came from."""

    item: Component | Preset
    distribution: str


class Registry:
    """Every plugin that is installed. `broken` says why any of them could not be loaded."""

    def __init__(self) -> None:
        self._manager = loading.new_manager()
        self._offers: dict[str, dict[str, list[Offer]]] = {k: defaultdict(list) for k in KINDS}
        self.versions: dict[str, str] = {}
        self.broken: dict[str, str] = {}
        for entry in entry_points(group=PROJECT):
            self._load(entry)
        self._added: list[tuple[object, str]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy finds the installed plugins anew, and is given those that were added by hand."""
        return type(self), (), {"added": self._added}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        for plugin, name in state["added"]:
            self.register(plugin, name)

    def register(self, plugin: object, name: str) -> None:
        """Add a plugin that is not installed: a module or object with hook implementations."""
        if not self._manager.is_registered(plugin):
            self._admit(plugin, name)
            self._added.append((plugin, name))

    def create(self, kind: str, name: str, /, *, comm: Any = None, **parameters: Any) -> Any:
        """Make a part, such as a model or a filter, from its name and parameters."""
        return self.build(kind, name, self.validate(kind, name, parameters), comm)

    def validate(self, kind: str, name: str, values: Mapping[str, Any]) -> Parameters:
        return validate(self.component(kind, name).parameters, values, kind)

    def build(self, kind: str, name: str, parameters: Parameters, comm: Any = None) -> Any:
        return self.make(kind, self.component(kind, name), parameters, comm)

    def make(self, kind: str, component: Component, parameters: Parameters, comm: Any) -> Any:
        """Like `build`, for a component that need not be installed."""
        factory, name = self._factory(kind, component), component.name
        if "comm" in inspect.signature(factory).parameters:
            return factory(parameters, comm=comm)
        if comm is not None and comm.size > 1:
            raise NudgepfError(
                f"The {kind} '{name}' cannot be split over ranks. Use one rank per particle."
            )
        part = factory(parameters)
        if kind == "filter":
            with suppress(AttributeError):  # it may be frozen
                part.name = getattr(part, "name", "") or name
        return part

    def offers(self, kind: str) -> list[Offer]:
        return [offer for _, offers in sorted(self._offers[kind].items()) for offer in offers]

    def component(self, kind: str, name: str) -> Component:
        if not (isinstance(kind, str) and isinstance(name, str)):
            raise NudgepfError(f"Give a kind and a name as text, not {kind!r} and {name!r}.")
        if kind not in COMPONENT_KINDS:
            raise NudgepfError(f"There is no kind '{kind}'. {suggestion(kind, COMPONENT_KINDS)}")
        item = self.offer(kind, name).item
        assert isinstance(item, Component)
        return item

    def preset_path(self, name: str) -> Path:
        item = self.offer("preset", name).item
        assert isinstance(item, Preset)
        return Path(item.path)

    def offer(self, kind: str, name: str) -> Offer:
        offers = self._offers[kind].get(name, [])
        if len(offers) > 1:
            rivals = " and ".join(offer.distribution for offer in offers)
            raise NudgepfError(f"{rivals} both provide the {kind} '{name}'. Uninstall one of them.")
        if not offers:
            advice = how_to_install(kind, name) or suggestion(name, self._offers[kind])
            broken = [
                f"\nThe plugin {who} is not loaded: {why}" for who, why in self.broken.items()
            ]
            raise NudgepfError(f"No {kind} called '{name}' is installed. {advice}{''.join(broken)}")
        return offers[0]

    def after_window(self, analysis: object) -> None:
        self._manager.hook.nudgepf_after_window(analysis=analysis)

    def _load(self, entry: EntryPoint) -> None:
        name = entry.module
        try:
            name, version, requirements = loading.metadata_of(entry)
            plugin = loading.load(entry, requirements)
            if not self._manager.is_registered(plugin):
                self._admit(plugin, name)
            self.versions[name] = version
        except NudgepfError as error:
            self.broken[name] = str(error)

    def _admit(self, plugin: object, name: str) -> None:
        alone = loading.vetted(plugin)
        offered = {kind: _ask(alone.hook, kind) for kind in KINDS}
        self._manager.register(plugin, name=f"{name}:{id(plugin)}")
        for kind, items in offered.items():
            for item in items:
                self._offers[kind][item.name].append(Offer(item, name))

    def _factory(self, kind: str, component: Component) -> Callable[..., Any]:
        factory, name = component.factory, component.name
        if not isinstance(factory, str):
            return factory
        try:
            found: Callable[..., Any] = pkgutil.resolve_name(factory)
        except NudgepfError:
            raise
        except (Exception, SystemExit) as error:
            home = "".join(f" of {o.distribution}" for o in self._offers[kind].get(name, []))
            raise NudgepfError(
                f"The {kind} '{name}'{home} failed to import "
                f"({loading.cause(error)}). Mend that, or reinstall it."
            ) from error
        return found


def _ask(hooks: Any, kind: str) -> list[Component | Preset]:
    hook = f"{PROJECT}_{kind}s"
    expected = Preset if kind == "preset" else Component
    try:
        items = [item for answer in getattr(hooks, hook)() for item in answer]
    except (Exception, SystemExit) as error:
        raise NudgepfError(f"its hook '{hook}' failed ({loading.cause(error)})") from error
    if not all(isinstance(item, expected) for item in items):
        raise NudgepfError(f"its hook '{hook}' must return a list of nudgepf.{expected.__name__}")
    for item in items:
        _check_item(kind, item)
    return items


def _check_item(kind: str, item: Component | Preset) -> None:
    if not (isinstance(item.name, str) and isinstance(item.summary, str)):
        raise NudgepfError(f"a {kind}'s first two arguments, its name and summary, must be text")
    declared = item.parameters if isinstance(item, Component) else Parameters
    if not (isinstance(declared, type) and issubclass(declared, Parameters)):
        raise NudgepfError(
            f"the parameters of its {kind} '{item.name}' must be a subclass of nudgepf.Parameters"
        )


def create(kind: str, name: str, /, **parameters: Any) -> Any:
    """Make an installed part, such as a model or a filter, from its name and parameters."""
    return Registry().create(kind, name, **parameters)
