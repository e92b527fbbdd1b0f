"""The [fit] section of an experiment."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf.parameters import Parameters, validate
from nudgepf.plugins.registry import Registry

_DEFAULT = "maximum-likelihood"
_EXAMPLE = '"observations.variance" = { lower = 0.1, upper = 10, scale = "log" }'
_OF_AN_UNKNOWN = re.compile(r"unknowns\.(.+?)\.(?:prior\.(\w+)|([^\W\d]\w*))")


@dataclass(frozen=True)
class FitSection:
    estimator: str
    parameters: Parameters
    unknowns: dict[str, dict[str, Any]]
    """The table of each, unchecked."""

    @classmethod
    def of(cls, table: Mapping[str, Any], former: Any, registry: Registry) -> "FitSection":
        """`former` is the name that the file gives, before any override."""
        own = {key: value for key, value in table.items() if key.split(".")[0] != "unknowns"}
        name = str(own.pop("name", _DEFAULT))
        declared = registry.component("estimator", name).parameters
        # On a change of estimator, drop the parameters that only the old one has.
        former = str(former or _DEFAULT)
        if any(offer.item.name == former for offer in registry.offers("estimator")):
            old = registry.component("estimator", former).parameters.model_fields
            own = {key: own[key] for key in own if key in declared.model_fields or key not in old}
        unknowns = _unknowns({key: table[key] for key in table if key.split(".")[0] == "unknowns"})
        return cls(name, validate(declared, own, "fit"), unknowns)

    def as_table(self) -> dict[str, Any]:
        """For an experiment whose own values are to be the first guesses."""
        given = self.parameters.model_dump(mode="json", exclude_unset=True)
        unknowns = {
            name: {key: value for key, value in table.items() if key != "start"}
            for name, table in self.unknowns.items()
        }
        return {"name": self.estimator, **given, "unknowns": unknowns}


def _unknowns(table: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """A name may be quoted or not, and `--set` may reach into its table: all come to one."""
    unknowns: dict[str, dict[str, Any]] = {}
    for path, value in _leaves(table, ""):
        match = _OF_AN_UNKNOWN.fullmatch(path)
        if match is None or ("." not in match[1] and match[3] not in ("lower", "upper", "scale")):
            raise NudgepfError(f"fit.{path} needs bounds. Under [fit.unknowns], write: {_EXAMPLE}")
        unknown = unknowns.setdefault(match[1], {})
        if match[2] or match[3] == "prior":
            unknown.setdefault("prior", {})[match[2] or "name"] = value
        else:
            unknown[match[3]] = value
    if not unknowns:
        raise NudgepfError(f"There is nothing to fit. Under [fit.unknowns], add a line: {_EXAMPLE}")
    return unknowns


def _leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        path = prefix + re.sub("[\"']", "", str(key))
        if isinstance(value, Mapping) and (value or path == "unknowns"):
            yield from _leaves(value, f"{path}.")
        else:
            yield path, value
