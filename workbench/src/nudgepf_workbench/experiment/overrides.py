"""Changing an experiment's settings from outside its file, as `--set` does."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.choices import Home, find
from nudgepf_workbench.experiment.sections import PART_KINDS


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE texts. A value is TOML, or else a bare word."""
    settings = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise NudgepfError(f"'{assignment}' is not KEY=VALUE. For example: ensemble.size=300")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = text
    return settings


def overridden(
    document: Mapping[str, Any], settings: Mapping[str, Any], registry: Registry, home: Home
) -> dict[str, Any]:
    """A copy of the document, with settings given by dotted keys. None removes a section."""
    result = {k: dict(v) if isinstance(v, Mapping) else v for k, v in document.items()}
    for kind in PART_KINDS:
        if f"{kind}.name" in settings and isinstance(result.get(kind), dict):
            result[kind] = _carried_over(
                result[kind], kind, settings[f"{kind}.name"], registry, home
            )
    for dotted, value in settings.items():
        section, dot, key = dotted.partition(".")
        if not dot and value is None:
            result.pop(section, None)
        elif not dot:
            result[section] = dict(value) if isinstance(value, Mapping) else value
        elif isinstance(result.setdefault(section, {}), dict):
            result[section][key] = value
        else:
            raise NudgepfError(f"Cannot set '{dotted}': '{section}' is not a section.")
    return result


def _carried_over(
    table: dict[str, Any], kind: str, name: Any, registry: Registry, home: Home
) -> dict[str, Any]:
    """On a change of component, drop the parameters that only the old one has."""
    new = find(kind, str(name), registry, home)[0].parameters.model_fields
    try:
        # The old name was written in the file, whatever has been set since.
        before, _ = find(kind, str(table.get("name")), registry, lambda _: home(""))
        old = set(before.parameters.model_fields)
    except NudgepfError:
        old = set(table)
    return {key: value for key, value in table.items() if key in new or key not in old}
