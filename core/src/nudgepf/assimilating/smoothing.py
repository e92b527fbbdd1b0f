"""Carrying the particles' past states through whatever a filter does to them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Linearisation, Model
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Smoothed
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.statistics import state_moments
from nudgepf.filtering.window import Window
from nudgepf.parallel.team import Team

_FEW_ANCESTORS = (
    "The smoothed state rests on few distinct ancestors, so it is noisy and its spread is too "
    "small. Try a shorter output.smoothing_lag, or more particles."
)
_FEWEST_ANCESTORS = 5.0


def remembering(ensemble: Ensemble, lag: int) -> Ensemble:
    """The ensemble with its present states as the newest of its past ones."""
    kept = [] if ensemble.past is None or lag == 1 else [ensemble.past[:, 1 - lag :]]
    return replace(ensemble, past=np.concatenate([*kept, ensemble.state[:, None]], axis=1))


def followed(
    method: Filter, ensemble: Ensemble, window: Window
) -> tuple[Ensemble, Mapping[str, float]]:
    """Assimilate, and give each new particle the past of its ancestor."""
    assert ensemble.past is not None
    team = window.team
    if method.carries_past:
        after, record = method.assimilate(ensemble, window)
        if np.shape(after.past) != ensemble.past.shape:  # type: ignore[arg-type]
            raise _cannot_follow(method)
        return after, record
    rows = _tagged(ensemble.state, np.arange(team.rows.start, team.rows.stop))
    tagging: Any = _Tagging(window.model)
    after, record = method.assimilate(
        replace(ensemble, state=rows, past=None), window.with_model(tagging)
    )
    state, ancestors = _untagged(after.state)
    ancestors = np.where(after.weights.values > 0, team.gather(ancestors), 0)
    if (ancestors < 0).any():
        raise _cannot_follow(method)
    (past,) = team.select(ancestors.astype(np.intp), ensemble.past)
    return Ensemble(state, after.weights, after.memory, past), record


def smoothed(team: Team, ensemble: Ensemble, window: int, back: int) -> Smoothed:
    """What `ensemble`, which is of `window`, says of the window that lies `back` before it."""
    assert ensemble.past is not None or not back
    state = ensemble.past[:, -back] if ensemble.past is not None and back else ensemble.state
    return Smoothed(window - back, *state_moments(team, ensemble.weights, state))


def watch_ancestors(window: Window, ensemble: Ensemble, watch: dict[str, float]) -> None:
    """Warn if few are left of a window's states. Some, such as counts, were few to begin with."""

    def distinct(state: Array) -> float:
        _, kinds = np.unique(window.team.gather(_fingerprints(state)), return_inverse=True)
        return 1 / float(np.square(np.bincount(kinds, ensemble.weights.values)).sum())

    watch[f"distinct in {window.number}"] = distinct(ensemble.state)
    at_first = watch.pop(f"distinct in {window.number - window.parts.smoothing_lag}", None)
    enough = min(_FEWEST_ANCESTORS + window.team.size / 100, (at_first or 0.0) / 4)
    if ensemble.past is not None and distinct(ensemble.past[:, 0]) < enough:
        window.warn(_FEW_ANCESTORS, "few-ancestors")


class _Tagging:
    """The model, with two more entries that travel with each row however a filter moves it.

    One names the row's ancestor. The other is the row's fingerprint, which shows whether anything
    but the model has changed it: the ancestor is then −1.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.state_size = model, model.state_size + 2
        if model.owned is not None:
            self.owned = np.append(model.owned, [model.state_size, model.state_size + 1])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        start, ancestors = _untagged(state)
        return _tagged(self._model.advance(start, noise, time), ancestors)

    def observe(self, state: Array) -> Array:
        return self._model.observe(np.ascontiguousarray(state[:, :-2]))

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        start, ancestors = _untagged(state)
        found = self._model.linearise(start, noise, time)
        return replace(found, state=_tagged(found.state, ancestors))


def _tagged(state: Array, ancestors: Any) -> Array:
    return np.column_stack([state, ancestors, _fingerprints(state)])


def _untagged(rows: Array) -> tuple[Array, Array]:
    state, ancestors = np.ascontiguousarray(rows[:, :-2]), rows[:, -2]
    untouched = (_fingerprints(state) == rows[:, -1]) & (ancestors == np.round(ancestors))
    return state, np.where(untouched, ancestors, -1.0)


def _fingerprints(state: Array) -> Array:
    bits = np.ascontiguousarray(state, dtype=float).view(np.uint64)
    odd = (2 * np.arange(bits.shape[1], dtype=np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (bits ^ (bits >> 32)) * odd  # a whole number has all of its bits at the top
    return (mixed.sum(axis=1) >> 12).astype(float)


def _cannot_follow(method: Filter) -> NudgepfError:
    return NudgepfError(
        f"The filter '{method.name or type(method).__name__}' changes states in a way that the "
        "smoother cannot follow. Remove output.smoothing_lag, or have the filter set "
        "`carries_past` and return `Ensemble.past`, treated as it treats the states."
    )
