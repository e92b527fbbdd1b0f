"""Checking an experiment's document, key by key and as a whole."""

from typing import Any

from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import validate
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment import own_files, sections
from nudgepf_workbench.experiment.choices import Choice, Home, choose
from nudgepf_workbench.experiment.sections import PART_KINDS

_OPTIONAL_SECTIONS = "inputs", "truth", "twin"
_GAUSSIAN_KEYS = "variance", "sd_columns", "relative_sd"


def check(document: dict[str, Any], registry: Registry, home: Home) -> dict[str, Any]:
    _check_outline(document)
    top = {key: document[key] for key in sections.TopLevel.model_fields if key in document}
    checked: dict[str, Any] = dict(validate(sections.TopLevel, top, ""))
    checked["components"] = _components(document, registry, home)
    for name, declaration in sections.SECTIONS.items():
        absent = name in _OPTIONAL_SECTIONS and name not in document
        checked[name] = None if absent else validate(declaration, document.get(name, {}), name)
    _check_errors(checked)
    _check_source_of_readings(checked)
    return checked


def _components(document: dict[str, Any], registry: Registry, home: Home) -> dict[str, Choice]:
    found = {"model": choose("model", document.get("model", {}), registry, home)}
    module, observations = found["model"].module, document.get("observations", {})
    wanted = {"filter", *document}
    is_gaussian = any(observations.get(key) is not None for key in _GAUSSIAN_KEYS)
    if module and not is_gaussian and "likelihood" not in wanted:
        wanted |= {"likelihood"} if own_files.component_in(module, "likelihood", "") else set()
    for kind in PART_KINDS[1:]:
        if kind in wanted:
            beside = module if kind == "likelihood" else None
            found[kind] = choose(kind, document.get(kind, {}), registry, home, beside)
    return found


def _check_outline(document: dict[str, Any]) -> None:
    tables = [*PART_KINDS, *sections.SECTIONS, "fit"]
    for key, value in document.items():
        if key in tables and not isinstance(value, dict):
            raise NudgepfError(f"'{key}' is a section: set one of its keys, as {key}.KEY.")
        if key not in tables and key not in sections.TopLevel.model_fields:
            dotted = [f"{n}.{k}" for n, s in sections.SECTIONS.items() for k in s.model_fields]
            homes = [name for name in dotted if name.endswith(f".{key}")]
            advice = suggestion(homes[0] if homes else str(key), homes or ["seed", *tables])
            raise NudgepfError(f"Unknown key '{key}'. {advice}")


def _check_errors(checked: dict[str, Any]) -> None:
    observations = checked["observations"]
    given = [key for key in _GAUSSIAN_KEYS if getattr(observations, key)]
    given += ["variance"] * (observations.variance == 0)
    if "likelihood" in checked["components"]:
        for key in given + ["reject_beyond"] * (observations.reject_beyond is not None):
            raise NudgepfError(
                f"observations.{key} is for Gaussian errors, and [likelihood] takes their place. "
                "Remove one or the other."
            )
    elif not given:
        raise NudgepfError(
            "observations.variance is missing. Give the variance of the readings' error, or else "
            "observations.sd_columns, or a [likelihood]."
        )
    if {"variance", "sd_columns"} <= set(given):
        raise NudgepfError(
            "observations.sd_columns takes the place of observations.variance. Remove one."
        )
    if "sd_columns" in given and observations.file is None:
        raise NudgepfError("observations.sd_columns needs observations.file. Give a variance.")


def _check_source_of_readings(checked: dict[str, Any]) -> None:
    twin, from_file = checked["twin"], checked["observations"].file is not None
    if twin is None and not from_file:
        raise NudgepfError("There are no readings. Set observations.file, or add a [twin] section.")
    if twin is not None and (from_file or checked["truth"] is not None):
        raise NudgepfError(
            "[twin] simulates the readings and the truth, so it cannot go with "
            "observations.file or [truth]. Remove one or the other."
        )
