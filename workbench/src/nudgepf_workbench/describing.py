"""Putting a declaration of parameters into words, for help and for the manual."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from nudgepf.parameters import Parameters

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"boolean": "true or false", "string": "text", "object": "table"}


class Entry(NamedTuple):
    name: str
    default: str
    takes: str
    meaning: str


def describe_parameters(declaration: type[Parameters]) -> list[Entry]:
    schemas = declaration.model_json_schema(by_alias=False)["properties"]
    entries = []
    for name, field in declaration.model_fields.items():
        default = "required"
        if not field.is_required():
            value = field.get_default(call_default_factory=True)
            default = "unset" if value is None else json.dumps(value, default=str)
        entries.append(Entry(name, default, _takes(schemas[name]), field.description or ""))
    return entries


def _takes(schema: Mapping[str, Any]) -> str:
    if "anyOf" in schema:
        kinds = [_takes(part) for part in schema["anyOf"] if part.get("type") != "null"]
        return " or ".join(dict.fromkeys(kinds))
    if "enum" in schema:
        return " or ".join(map(json.dumps, schema["enum"]))
    if schema.get("type") == "array":
        return "list of lists" if schema.get("items", {}).get("type") == "array" else "list"
    kind = "date" if "date" in schema.get("format", "") else schema.get("type", "any")
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return f"{_TYPES.get(kind, kind)} {' and '.join(bounds)}".strip()
