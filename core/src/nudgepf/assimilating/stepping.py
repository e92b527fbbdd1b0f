"""Taking an ensemble through one window."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating import health, opening, smoothing
from nudgepf.assimilating.progress import Progress
from nudgepf.filtering.bounds import within_bounds
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts, Window, every


def onward(
    method: Filter, parts: Parts, was: Progress, window: Window, variance: Array | None
) -> tuple[Progress, Mapping[str, float]]:
    """The progress at the window's end, and the filter's record."""
    before = was.ensemble
    assert before is not None
    after, record = through(method, before, window)
    rows = opening.extended(was.opening, parts, before, window, variance)
    if rows and (moves := opening.moves_of(method)) and opening.few_starts(after, window):
        after, changes = opening.begun_again(moves, parts, rows, before, window) or (after, {})
        record = {name: changes.get(name, value) for name, value in record.items()}
    step = was.step + window.steps
    return Progress(after, window.number, step, was.warnings, was.watch, rows), record


def through(
    method: Filter, ensemble: Ensemble, window: Window
) -> tuple[Ensemble, Mapping[str, float]]:
    if window.parts.smoothing_lag and window.number > 1:
        ensemble = smoothing.remembering(ensemble, window.parts.smoothing_lag)
    if not len(window.sensors):
        return _without_dead(_drift(ensemble, window), window), {}
    if method.needs_noise and not window.model.stochastic:
        window.warn(health.message("no-noise", method, window.parts), "no-noise")
    if ensemble.past is None:
        ensemble, record = method.assimilate(ensemble, window)
    else:
        ensemble, record = smoothing.followed(method, ensemble, window)
    ensemble = _without_dead(ensemble, window)
    combines_states = method.carries_past or not method.needs_noise
    return (_bounded(ensemble, window) if combines_states else ensemble), record


def _drift(ensemble: Ensemble, window: Window) -> Ensemble:
    """A pure forecast: the weights change only if a solve fails."""
    paths = window.forecast(ensemble)
    weights = ensemble.weights
    if window.team.total(int(np.isnan(paths.potential).sum())) != [0]:
        weights = window.reweigh(weights, -paths.potential)
    return replace(ensemble, state=paths.end, weights=weights)


def _without_dead(ensemble: Ensemble, window: Window) -> Ensemble:
    """A particle that failed or blew up would spoil every sum, even at weight zero."""
    if every(ensemble.weights.values > 0):
        return ensemble
    past = [] if ensemble.past is None else [ensemble.past]
    weights, (state, *past) = window.resample(ensemble.weights, ensemble.state, *past)
    return Ensemble(state, weights, ensemble.memory, *past)


def _bounded(ensemble: Ensemble, window: Window) -> Ensemble:
    past = ensemble.past
    if past is not None:
        past, _ = within_bounds(window.model, past, window.warn)
    return replace(ensemble, state=window.bounded(ensemble.state), past=past)
