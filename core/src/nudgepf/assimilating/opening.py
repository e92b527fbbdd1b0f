"""A run's first windows, kept so that it can begin again if the prior proves vague."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.start import from_prior
from nudgepf.contracts.correlated import gaussian_errors
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.draws import Draws
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.move_parameters import MoveParameters
from nudgepf.filtering.prior import MOST_DRAWS, PriorMoves, Unmovable
from nudgepf.filtering.statistics import state_moments
from nudgepf.filtering.tempering import temper
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Parts, Tally, Window

Opening: TypeAlias = list[dict[str, Any]]
"""For each window since the prior: its time, steps and readings, in a form that fits JSON."""

_MOST_WINDOWS, _MOST_READINGS = 16, 500  # with a reading: enough to meet a year of seasons
_MOST_ENTRIES = 10_000  # of a state that is kept, to see whether the model changes
_FEW_STARTS = 0.15  # of the ensemble, as an effective number
_VAGUE = 100.0  # the forecast's variance over an error's: about an eighth of the particles survive
_HOPELESS = 0.05  # a free forecast's ESS: under it, the default ensemble keeps a handful


def moves_of(method: Filter) -> MoveParameters | None:
    """The moves that a filter offers for the prior's draws, if it makes any."""
    moves = method.prior_moves
    return moves if isinstance(moves, MoveParameters) and moves.jitter_steps else None


def extended(
    opening: Opening | None, parts: Parts, before: Ensemble, window: Window, variance: Array | None
) -> Opening | None:
    """With one more window, or None once it would be too dear to run them all again."""
    if opening is None or len(window.sensors) > _MOST_READINGS:
        return None
    row = {
        "time": window.time,
        "steps": window.steps,
        "sensors": window.sensors.tolist(),
        "reading": window.whole_reading[window.sensors].tolist(),
        "variance": np.asarray(variance).tolist() if len(window.sensors) else None,
    }
    opening = [*opening, row]
    read = [len(each["sensors"]) for each in opening if each["sensors"]]
    draws = sum(each["steps"] for each in opening) * max(window.model.noise_size, 1)
    fits = len(read) <= _MOST_WINDOWS and sum(read) <= _MOST_READINGS and draws < MOST_DRAWS
    if (
        fits
        and len(opening) == 1
        and parts.model.owned is None
        and parts.model.state_size <= _MOST_ENTRIES
    ):
        row["start"] = parts.team.agreed(before.state[:1])[0].tolist()
    if fits and "start" in opening[0]:
        row["answer"] = _answer(opening[0]["start"], _window(parts, window.number, row))
    return opening if fits else None


def begun_again(
    moves: MoveParameters, parts: Parts, opening: Opening, before: Ensemble, window: Window
) -> tuple[Ensemble, Mapping[str, float]] | None:
    """If the prior is vague: the ensemble tempered anew from it, with all readings so far."""
    windows = [_window(parts, number, row) for number, row in enumerate(opening, start=1)]
    if not _is_vague(before, windows) or _has_changed(opening, windows):
        return None
    try:
        jitter = PriorMoves(moves, windows)
    except Unmovable:
        return None
    if _left_the_prior(opening, parts):
        return None
    old = window.tally  # of the filter's own attempt, only the cost and the forecast still hold
    window.tally = Tally(old.model_steps, old.adjoint_steps, forecast=old.forecast)
    window.tally.warnings = {
        text: kind for text, kind in old.warnings.items() if kind == "no-noise"
    }
    for each in windows:
        each.tally = window.tally
    weights, paths, rounds = temper(Weights.equal(parts.team.size), jitter.fresh(), jitter)
    window.tally.ancestors = None
    past = paths.end[:, :-1].copy() if paths.end.shape[1] > 1 else None
    after = Ensemble(paths.end[:, -1].copy(), weights, before.memory, past)
    return after, {"rounds": rounds, "acceptance": jitter.record["acceptance"]}


def few_starts(after: Ensemble, window: Window) -> bool:
    """Whether the filter's result rests on few of the particles that it was given."""
    if not len(window.sensors):
        return False
    shares, ancestors = after.weights.values, window.tally.ancestors
    if ancestors is not None:
        shares = np.bincount(ancestors, shares).astype(float)
    return bool(1 / np.square(shares).sum() < max(_FEW_STARTS * window.team.size, 2.0))


def _is_vague(before: Ensemble, windows: list[Window]) -> bool:
    """Whether the forecast is far wider than the readings' errors, and the prior is to blame."""
    *earlier, window = windows
    team, free = window.team, window.forecast(before)

    def variance(values: Array) -> Array:
        middle = state_moments(team, before.weights, np.nan_to_num(values))[0]
        return state_moments(team, before.weights, np.where(np.isnan(values), middle, values))[1]

    spread = variance(free.observed)
    calm = window.run(before.state, np.zeros_like(free.noise))
    of_starts = spread > _VAGUE * variance(free.observed - calm.observed)  # and not of the noise
    fits = -team.gather(free.potential)
    ess = before.weights.times(fits).ess if np.isfinite(fits).any() else 0.0
    if isinstance(window.likelihood, Gaussian):
        vague = spread > _VAGUE * window.variance
    else:
        vague = np.full(len(spread), ess < max(_VAGUE**-0.5, 2 / team.size))
    if any(len(each.sensors) for each in earlier):
        vague &= of_starts
    elif ess < max(_HOPELESS, 2 / team.size):  # as with many sensors, or a reading in the tail
        vague |= of_starts
    return team.total(int(vague.any())) != [0]


def _has_changed(opening: Opening, windows: list[Window]) -> bool:
    """Whether the user has since altered the model or the likelihood, which spoils a replay."""
    if (start := opening[0].get("start")) is None:
        return False
    then, now = [row["answer"] for row in opening], [_answer(start, each) for each in windows]
    return windows[0].team.total(int(not np.allclose(then, now, rtol=1e-6, atol=0))) != [0]


def _left_the_prior(opening: Opening, parts: Parts) -> bool:
    """Whether the user wrote over the first states, so that they are not the prior's."""
    if (start := opening[0].get("start")) is None:
        return False
    drawn = from_prior(parts.model, Draws(parts.seed, 1))
    return parts.team.total(
        int(not np.allclose(start, drawn, atol=1e-5 * np.abs(drawn).max()))
    ) != [0]


def _answer(start: Any, window: Window) -> Any:
    """A few numbers from one fixed path through the window."""
    path = window.run(np.array(start), Draws(0, 1).normal(window.steps, window.model.noise_size))
    return np.nan_to_num([path.end.sum(), np.abs(path.end).sum(), path.potential[0]]).tolist()


def _window(parts: Parts, number: int, row: Mapping[str, Any]) -> Window:
    whole = np.full(parts.model.sensor_count, np.nan)
    whole[row["sensors"]] = row["reading"]
    if row["variance"] is not None:
        parts = replace(parts, likelihood=gaussian_errors(row["variance"], len(whole)))
    return Window(parts, number, row["time"], row["steps"], whole)
