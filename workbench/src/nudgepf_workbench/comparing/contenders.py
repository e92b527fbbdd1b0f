"""The rows of a comparison, read from text such as `bootstrap,nudge:sigma=0.1`."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from nudgepf.errors import NudgepfError, suggestion
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source, read_document
from nudgepf_workbench.experiment.overrides import parse_assignments

_FREE_SECTIONS = "filter", "optimiser", "resampler", "forecast", "output", "checkpoint"
_FREE_KEYS = "ensemble.size", "observations.assimilate", "observations.reject_beyond"
_NO_GAUSSIAN_ERRORS = {
    "observations.variance": None,
    "observations.relative_sd": 0.0,
    "observations.sd_columns": None,
}
# A twin makes its readings from these, but a file's readings do not depend on them.
_FREE_WITHOUT_TWIN = "model.", "inputs.", "likelihood.", "ensemble.file", *_NO_GAUSSIAN_ERRORS
_LIKELY_MEANT = {
    "filter.size": "ensemble.size",
    "filter.optimiser": "optimiser.name",
    "filter.resampler": "resampler.name",
}
_TOKENS = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*'|.)""", re.DOTALL)


@dataclass(frozen=True)
class Contender:
    label: str
    filter: str
    settings: Mapping[str, Any]
    """This row's own, by dotted keys."""

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except NudgepfError as error:
            raise NudgepfError(f"Row '{self.label}': {error}") from None


def parse(filters: str | Iterable[str]) -> list[Contender]:
    texts = [filters] if isinstance(filters, str) else list(filters)
    if not all(isinstance(text, str) for text in texts):
        raise NudgepfError('Give each filter as text, such as "nudge:sigma=0.1".')
    labels = [label for text in texts for label in _split(text, ",")]
    if not labels or not all(labels):
        raise NudgepfError("A filter's name is missing. List them as in: bootstrap,nudge:sigma=0.1")
    for label in labels:
        if labels.count(label) > 1:
            raise NudgepfError(f"The row '{label}' is there twice. To repeat it, use --seeds.")
    return [_contender(label) for label in labels]


def experiments(
    source: Source, contenders: Sequence[Contender], settings: Mapping[str, Any], registry: Registry
) -> list[Experiment]:
    """Each row's experiment: the file, then `settings`, then the row's own settings."""
    keys = [set(registry.component("filter", c.filter).parameters.model_fields) for c in contenders]
    document = read_document(source, registry)
    shared = _shared_filter_settings(document, settings, set().union(*keys), registry)
    others = {key: value for key, value in settings.items() if not key.startswith("filter.")}
    # A mistake that all rows share is no row's fault.
    common = Experiment.load(source, {**others, "filter": {"name": contenders[0].filter}}, registry)
    loaded = []
    for contender, known in zip(contenders, keys, strict=True):
        table = {"name": contender.filter, **{k: v for k, v in shared.items() if k in known}}
        with contender.named_in_errors():
            _check_bare_keys(contender, known)
            _check_same_readings(contender, is_twin=common.twin is not None)
            changes = {**_with_own_errors(others, contender), "filter": table, **contender.settings}
            loaded.append(Experiment.load(source, changes, registry))
    return loaded


def _with_own_errors(shared: Mapping[str, Any], contender: Contender) -> dict[str, Any]:
    """A row's likelihood takes the place of Gaussian errors, and the other way round."""
    if "likelihood.name" in contender.settings:
        return {**shared, **_NO_GAUSSIAN_ERRORS}
    if _NO_GAUSSIAN_ERRORS.keys().isdisjoint(contender.settings):
        return dict(shared)
    rest = {key: value for key, value in shared.items() if not key.startswith("likelihood.")}
    return {**rest, "likelihood": None}


def _split(text: str, separator: str) -> list[str]:
    """Split at the separators that stand outside brackets and quotes."""
    parts, depth = [""], 0
    for token in _TOKENS.findall(text):
        depth += (token == "[") - (token == "]")
        if token == separator and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _with_classes_rejoined(parts: Sequence[str]) -> list[str]:
    """In `model.name=well.py:Well` the colon parts no settings."""
    joined = [parts[0]]
    for part in parts[1:]:
        if joined[-1].endswith(".py") and "=" not in part:
            joined[-1] += f":{part}"
        else:
            joined.append(part)
    return joined


def _contender(label: str) -> Contender:
    name, *assignments = _with_classes_rejoined(_split(label, ":"))
    if "=" in name:
        raise NudgepfError(
            f"'{label}' names no filter. Commas part the rows, and colons part a row's settings: "
            "bootstrap,nudge:sigma=0.1:jitter_steps=2"
        )
    with Contender(label, name, {}).named_in_errors():
        given = parse_assignments(assignments)
    dotted = {k if "." in k or k == "seed" else f"filter.{k}": v for k, v in given.items()}
    return Contender(label, name, dotted)


def _shared_filter_settings(
    document: Mapping[str, Any], settings: Mapping[str, Any], known: set[str], registry: Registry
) -> dict[str, Any]:
    if "filter" in settings or "filter.name" in settings:
        raise NudgepfError("In a comparison, --filters names the filters. Do not set filter.name.")
    section = document.get("filter", {})
    if not isinstance(section, Mapping):
        raise NudgepfError("'filter' is a section: set one of its keys, as filter.KEY.")
    from_file = dict(section)
    given = {k.removeprefix("filter."): v for k, v in settings.items() if k.startswith("filter.")}
    # The file's own filter need not be in the comparison, and its settings are no mistake.
    excused = _keys_of(from_file.pop("name", None), registry)
    for key in (*given, *(key for key in from_file if key not in excused)):
        if key not in known:
            raise NudgepfError(
                f"None of these filters has the setting 'filter.{key}'. {suggestion(key, known)}"
            )
    return from_file | given


def _keys_of(name: object, registry: Registry) -> set[str]:
    try:
        return set(registry.component("filter", str(name)).parameters.model_fields)
    except NudgepfError:
        return set()


def _check_bare_keys(contender: Contender, known: set[str]) -> None:
    for key, meant in _LIKELY_MEANT.items():
        if key in contender.settings and key.removeprefix("filter.") not in known:
            raise NudgepfError(f"a key with no dot is the filter's. Did you mean '{meant}'?")


def _check_same_readings(contender: Contender, *, is_twin: bool) -> None:
    for key in contender.settings:
        if key == "filter.name":
            raise NudgepfError("the filter's name comes first, as in nudge:sigma=0.1.")
        free = key.partition(".")[0] in _FREE_SECTIONS or key in _FREE_KEYS
        if not free and (is_twin or not key.startswith(_FREE_WITHOUT_TWIN)):
            raise NudgepfError(
                f"a row cannot set '{key}', since all rows must see the same readings. Set it for "
                f"all with --set. A row may set {', '.join(_FREE_KEYS)}, and any key of "
                f"{', '.join(_FREE_SECTIONS)}."
            )
