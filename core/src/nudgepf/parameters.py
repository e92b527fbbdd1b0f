"""Typed, documented parameters: the one declaration behind validation, `--set` and help."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from nudgepf.errors import NudgepfError, suggestion


class Parameters(BaseModel):
    """Subclass this, with one `pydantic.Field(default, description=...)` for each parameter."""

    # Deferred, so that listing plugins builds no validators.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


P = TypeVar("P", bound=Parameters)


def validate(declaration: type[P], values: Mapping[str, Any], section: str) -> P:
    """Check values against a declaration. An error names each bad key as `section.key`."""
    values = {key: _plain(value) for key, value in values.items()}
    try:
        parameters = declaration.model_validate(values)
    except ValidationError as error:
        # A union of types fails once for each member: the first will do.
        problems: dict[str, str] = {}
        for failure in error.errors():
            key = str(failure["loc"][0]) if failure["loc"] else ""
            problems.setdefault(key, _explain(failure, _dotted(section, key), key, declaration))
        raise NudgepfError("\n".join(problems.values())) from None
    for key, value in values.items():
        if isinstance(value, bool) and not isinstance(getattr(parameters, key, value), bool):
            raise NudgepfError(f"{_dotted(section, key)} takes a number, not true or false.")
    return parameters


def _plain(value: Any) -> Any:
    """A path or a NumPy scalar, as an experiment file would give it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if getattr(value, "shape", None) == () else value


def _dotted(section: str, key: str) -> str:
    return ".".join(part for part in (section, key) if part)


def _explain(failure: Mapping[str, Any], name: str, key: str, declaration: type[Parameters]) -> str:
    if failure["type"] == "extra_forbidden":
        return f"Unknown key '{name}'. {suggestion(key, declaration.model_fields)}"
    if failure["type"] == "missing":
        return f"{name} is missing. {declaration.model_fields[key].description or ''}".strip()
    reason = failure["msg"].removeprefix("Value error, ").rstrip(".")
    reason = reason.replace("Input should", "it should")
    if not key:
        return f"[{name}]: {reason}." if name else f"{reason}."
    return f"{name} = {failure['input']!r:.80}: {reason}."
