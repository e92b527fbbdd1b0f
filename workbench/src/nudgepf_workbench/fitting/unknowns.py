"""The settings to be learnt, and the map between them and the estimator's unit cube."""

import copy
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import Parameters, validate
from nudgepf_workbench.fitting.priors import Prior, named_prior

_NAME = re.compile(r"([^.\[\]]+)\.([^.\[\]]+)((?:\[[0-9]+(?:, *[0-9]+)*\]|\.[0-9]+)*)")
_ERROR_SETTINGS = "variance", "relative_sd"


class Range(Parameters):
    lower: float = Field(description="The least value to consider.")
    upper: float = Field(description="The greatest value to consider.")
    scale: Literal["linear", "log"] = Field("linear", description="The scale to search on.")
    start: float | None = Field(None, description="The first guess, if not the setting's own.")
    prior: dict[str, Any] | None = Field(None, description="For pmmh: a name and its parameters.")


@dataclass(frozen=True)
class Unknown:
    name: str
    section: str
    key: str
    entry: tuple[int, ...]
    """Its place in a list or a matrix; empty for a plain number."""
    range: Range
    prior: Prior | None
    given: float | None
    """The experiment's own value."""

    @property
    def first_guess(self) -> float:
        """In the cube."""
        span = self.range
        guess = self.given if span.start is None else span.start
        if guess is None:
            return 0.5
        values = np.array([span.lower, span.upper, min(max(guess, span.lower), span.upper)])
        lower, upper, guess = (np.log(values) if span.scale == "log" else values).tolist()
        return float((guess - lower) / (upper - lower))

    def value_at(self, share: Array) -> Array:
        lower, upper = self.range.lower, self.range.upper
        if self.range.scale == "log":
            value = lower * np.exp(share * (math.log(upper) - math.log(lower)))
        else:
            value = lower + share * (upper - lower)
        return np.where(share >= 1, upper, np.minimum(value, upper))

    def log_prior(self, share: Array) -> Array:
        if self.prior is None:
            return np.zeros_like(share)
        value = self.value_at(share)
        with np.errstate(divide="ignore", invalid="ignore"):
            density = self.prior.log_density(value)
            density += np.log(value) if self.range.scale == "log" else 0.0
        return np.where(np.isfinite(density), density, -np.inf)


class Unknowns:
    """`settings` are all of the experiment's, defaults too; `written` those that its file gives."""

    def __init__(
        self, table: Mapping[str, Any], settings: Mapping[str, Any], written: Mapping[str, Any]
    ) -> None:
        self.each = [_unknown(name, given, settings, written) for name, given in table.items()]
        self.names = [unknown.name for unknown in self.each]
        self._settings = settings
        seen: dict[object, str] = {}
        for unknown in self.each:
            place = unknown.section, unknown.key, min(_places(unknown))
            if seen.setdefault(place, unknown.name) != unknown.name:
                raise NudgepfError(
                    f"The unknowns {seen[place]} and {unknown.name} are one number. Remove one."
                )

    def to_settings(self, points: Array) -> Array:
        return np.stack([one.value_at(points[..., i]) for i, one in enumerate(self.each)], axis=-1)

    def log_prior(self, points: Array) -> Array:
        return np.sum([one.log_prior(points[:, i]) for i, one in enumerate(self.each)], axis=0)

    def changes(self, values: Sequence[float], only: Unknown | None = None) -> dict[str, Any]:
        """By dotted key, as `--set` takes them. A list is given whole."""
        changes: dict[str, Any] = {}
        for unknown, value in zip([only] if only else self.each, values, strict=True):
            dotted = f"{unknown.section}.{unknown.key}"
            if not unknown.entry:
                changes[dotted] = value
                continue
            if dotted not in changes:
                changes[dotted] = copy.deepcopy(self._settings[unknown.section][unknown.key])
            for *rows, column in _places(unknown):
                holder = changes[dotted]
                for row in rows:
                    holder = holder[row]
                holder[column] = value
        return changes


def _places(unknown: Unknown) -> set[tuple[int, ...]]:
    """The readings' covariance stays symmetric."""
    mirrored = unknown.section == "observations"
    return {unknown.entry, unknown.entry[::-1] if mirrored else unknown.entry}


def _unknown(
    name: str, table: Mapping[str, Any], settings: Mapping[str, Any], written: Mapping[str, Any]
) -> Unknown:
    where = f'fit.unknowns."{name}"'
    section, key, entry = _locate(name, settings)
    given = _number(name, settings[section][key], entry)
    span = validate(Range, table, where)
    if not 0 < span.upper - span.lower < math.inf:
        raise NudgepfError(f"{where}: `lower` must be under `upper`, and both of a sensible size.")
    if span.scale == "log" and span.lower <= 0:
        raise NudgepfError(f"{where}: on a log scale, `lower` must be above 0.")
    # A default that lies outside is no mistake of the user's, and is just moved inside.
    guess = given if span.start is None and key in written.get(section, {}) else span.start
    if guess is not None and not span.lower <= guess <= span.upper:
        raise NudgepfError(
            f"The first guess of {name}, {guess:g}, is not between its bounds, {span.lower:g} and "
            f"{span.upper:g}. Change one of them, or give `start` beside the bounds."
        )
    prior = span.prior and named_prior(span.prior, span.lower, span.upper, f"{where}.prior")
    return Unknown(name, section, key, entry, span, prior or None, given)


def _locate(name: str, settings: Mapping[str, Any]) -> tuple[str, str, tuple[int, ...]]:
    allowed = [
        f"{section}.{key}"
        for section in ("model", "likelihood", "observations", "filter")
        for key in settings.get(section, {})
        if key != "name" and (section != "observations" or key in _ERROR_SETTINGS)
    ]
    match = _NAME.fullmatch(name)
    if match is None or f"{match[1]}.{match[2]}" not in allowed:
        raise NudgepfError(
            f"'{name}' cannot be an unknown: it is no setting of the model, the likelihood, the "
            f"readings' error or the filter. {suggestion(name, allowed)}"
        )
    return match[1], match[2], tuple(map(int, re.findall(r"[0-9]+", match[3])))


def _number(name: str, value: Any, entry: tuple[int, ...]) -> float | None:
    for index in entry:
        if not isinstance(value, list) or index >= len(value):
            raise NudgepfError(
                f"There is no entry {name}. Write the setting out as a list that has it; entries "
                "are counted from 0."
            )
        value = value[index]
    if isinstance(value, list):
        raise NudgepfError(f'{name} is a list. Make each entry its own unknown, as "{name}[0]".')
    if value is None or value in ("inf", math.inf):
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise NudgepfError(f"{name} cannot be an unknown: its value, {value!r}, is not a number.")
    return value
