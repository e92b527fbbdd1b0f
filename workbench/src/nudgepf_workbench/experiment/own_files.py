"""A model or a likelihood in a Python file of the user's, with no package."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    ConfigDict,
    PlainSerializer,
    PydanticUserError,
    TypeAdapter,
    create_model,
)

from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import Parameters
from nudgepf.plugins.component import Component

_HOW_TO_OFFER = {
    "model": "Define one subclass of nudgepf.Model, or call your model or its function `model`",
    "likelihood": "Define one class with a `potential`, or call your likelihood `likelihood`",
}


def split_reference(name: str) -> tuple[str, str] | None:
    """The file and the name in it, from "well.py" or "well.py:Well". None for any other text."""
    if name.endswith(".py"):
        return name, ""
    file, _, wanted = name.rpartition(":")
    return (file, wanted) if file.endswith(".py") else None


def load_file(path: Path) -> ModuleType:
    """Run the file, once for each version of it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise NudgepfError(
            f"Cannot read {path}: {error.strerror}. Give a path relative to the experiment file."
        ) from None
    return _executed(path.resolve(), source)


@cache
def component_in(module: ModuleType, kind: str, wanted: str) -> Component | None:
    """The one that is `wanted`; with no name, the file's only one, or None if it has none."""
    offered = {component.name: component for component in hooked(module, kind)}
    if not offered or (wanted and wanted not in offered):
        names = [wanted] if wanted else _candidates(module, kind)
        if wanted and not hasattr(module, wanted):
            advice = suggestion(wanted, [*offered, *_candidates(module, kind)])
            raise NudgepfError(f"{module.__file__} has nothing called '{wanted}'. {advice}")
        offered = {name: _component(module, kind, name) for name in names}
    if len(offered) > 1 and not wanted:
        raise NudgepfError(
            f"{module.__file__} has several {kind}s: {', '.join(offered)}. Name one, as in "
            f'{kind}.name = "{Path(str(module.__file__)).name}:{next(iter(offered))}".'
        )
    return offered[wanted] if wanted else next(iter(offered.values()), None)


def hooked(module: ModuleType, kind: str) -> list[Component]:
    """What the file offers through a hook, as a plugin would."""
    return list(getattr(module, f"nudgepf_{kind}s", list)() or [])


def none_offered(module: ModuleType, kind: str) -> NudgepfError:
    return NudgepfError(f"{module.__file__} offers no {kind}. {_HOW_TO_OFFER[kind]}.")


@cache
def _executed(path: Path, source: bytes) -> ModuleType:
    """Not through the import system, whose cache goes by the second and may miss an edit."""
    module = ModuleType(f"nudgepf_file_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and process pools look for it there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import its neighbours
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise NudgepfError(f"{path}, line {line}: {type(error).__name__}: {reason}") from error
    return module


def _candidates(module: ModuleType, kind: str) -> list[str]:
    found = vars(module)
    if kind in found and not inspect.ismodule(found[kind]):
        return [kind]
    made = [name for name, value in found.items() if _is_part(kind, value)]
    classes = {
        name: value
        for name, value in found.items()
        if inspect.isclass(value) and value.__module__ == module.__name__
        if issubclass(value, Model) == (kind == "model")
        if kind == "model" or hasattr(value, "potential")
    }
    bases = {base for value in classes.values() for base in value.__mro__[1:]}
    return made or [name for name, value in classes.items() if value not in bases]


def _is_part(kind: str, value: object) -> bool:
    if kind == "model":
        return isinstance(value, Model)
    is_instance = not (inspect.isclass(value) or inspect.ismodule(value))
    return is_instance and not isinstance(value, Model) and hasattr(type(value), "potential")


def _component(module: ModuleType, kind: str, name: str) -> Component:
    thing, label = getattr(module, name), f"{Path(str(module.__file__)).name}:{name}"
    if _is_part(kind, thing):
        return Component(label, "", lambda _: thing)
    if not callable(thing):
        raise NudgepfError(f"{label} is not a {kind}. {_HOW_TO_OFFER[kind]}.")
    signature = _signature(thing)
    arguments = {
        key: argument
        for key, argument in signature.parameters.items()
        if key != "comm" and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    }
    declared = _declared(module, list(arguments.values()))

    def make(parameters: Parameters, **more: Any) -> Any:
        part = thing(parameters, **more) if declared else thing(**dict(parameters), **more)
        if not _is_part(kind, part):
            raise NudgepfError(f"{label} returned {part!r:.40}, and not a {kind}. Return one.")
        return part

    factory: Callable[..., Any] = make
    if "comm" in signature.parameters:
        factory = lambda parameters, comm: make(parameters, comm=comm)  # noqa: E731
    return Component(label, "", factory, declared or _from_arguments(label, arguments))


def _signature(thing: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(thing, eval_str=True)
    except NameError:  # a type that was imported for type checkers alone
        return inspect.signature(thing)


def _declared(module: ModuleType, arguments: list[inspect.Parameter]) -> type[Parameters] | None:
    """The `Parameters` that a factory takes whole, as a plugin's does."""

    def is_declaration(value: Any) -> bool:
        return inspect.isclass(value) and issubclass(value, Parameters) and value is not Parameters

    if len(arguments) != 1:
        return None
    if is_declaration(arguments[0].annotation):
        return arguments[0].annotation
    in_file = [value for value in vars(module).values() if is_declaration(value)]
    return in_file[0] if len(in_file) == 1 and arguments[0].default is arguments[0].empty else None


def _from_arguments(label: str, arguments: dict[str, inspect.Parameter]) -> type[Parameters]:
    """Plain keyword arguments as parameters. With no annotation, the default gives the type."""
    fields: dict[str, Any] = {}
    for key, argument in arguments.items():
        default = ... if argument.default is argument.empty else argument.default
        default = default.item() if isinstance(default, np.generic) else default
        if default is ... or _is_storable(default):
            fields[key] = _type_of(argument.annotation, default), default
    return create_model(label, __base__=_Arguments, **fields)


def _is_storable(default: object) -> bool:
    """Any other default, such as a function, cannot be set and stays the code's own affair."""
    try:
        TypeAdapter(Any).dump_python(_listed(default), mode="json")
    except ValueError:
        return False
    return True


def _type_of(annotation: Any, default: object) -> Any:
    if isinstance(default, np.ndarray) or "ndarray" in str(annotation).lower():
        keeps_type = isinstance(default, np.ndarray) and default.dtype.kind != "f"
        validator = AfterValidator(lambda value: _as_array(value, None if keeps_type else float))
        return Annotated[Any, validator, PlainSerializer(_listed)]
    if annotation is not inspect.Parameter.empty and not isinstance(annotation, str):
        with suppress(PydanticUserError):  # a class that no experiment file could spell
            TypeAdapter(annotation)
            return annotation
    if isinstance(default, Path):
        return Path
    if type(default) is int:
        return int | float
    return type(default) if isinstance(default, bool | float | str) else Any


def _as_array(value: Any, dtype: type | None) -> Any:
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if value is not None and (array.dtype.kind not in "biuf" or not np.isfinite(array).all()):
        raise ValueError("it should be finite numbers, in rows of one length")
    return None if value is None else np.asarray(array, dtype)


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


class _Arguments(Parameters):
    model_config = ConfigDict(protected_namespaces=())
