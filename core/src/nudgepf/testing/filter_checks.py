"""The filter contract, clause by clause, on a linear model whose answer is known."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.start import start_state
from nudgepf.assimilating.stepping import through
from nudgepf.contracts.correlated import Correlated
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.contracts.model import Model
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Parts, Window
from nudgepf.parallel.team import Team
from nudgepf.testing.linear_case import VARIANCE, WINDOWS, kalman, linear_model
from nudgepf.testing.thread_team import on_two_ranks
from nudgepf.testing.verdicts import (
    Skipped,
    Verdict,
    identical,
    judge,
    part,
    require,
    require_array,
)

_FEW, _MANY, _RUNS = 40, 400, 16
_APPROXIMATE = 0.1  # what a filter with no true evidence, such as a local one, may miss by


@dataclass(frozen=True)
class _Outcome:
    ensemble: Ensemble
    record: Mapping[str, float]

    def numbers(self, rows: slice = slice(None)) -> list[float]:
        """All that it holds about these particles and the whole, for exact comparison."""
        state, weights = self.ensemble.state[rows], self.ensemble.weights
        named = [*self.ensemble.memory.values(), *self.record.values()]
        return [*state.ravel(), *weights.log, *weights.values, weights.log_evidence, *named]


class _Trial:
    def __init__(self, method: Filter, resampler: Resampler, optimiser: Optimiser | str) -> None:
        self.method, self._resampler, self._optimiser = method, resampler, optimiser

    @cached_property
    def parts(self) -> Parts:
        model = linear_model()
        optimiser = part("optimiser", self._optimiser) if self.method.needs_optimiser else None
        likelihood = Gaussian(VARIANCE, model.sensor_count)
        return Parts(model, likelihood, self._resampler, optimiser, Team(_FEW), 1, decorrelate=True)

    def run(self, method: Filter | None = None, **changes: Model | Team | int) -> list[_Outcome]:
        """Filter every window, each time with a copy of the filter as it was given, or `method`."""
        parts = replace(self.parts, **changes)  # type: ignore[arg-type]
        ensemble, outcomes = _first_ensemble(parts), []
        for window in _windows(parts):
            result = (method or copy.deepcopy(self.method)).assimilate(ensemble, window)
            require(
                isinstance(result, tuple) and len(result) == 2 and isinstance(result[0], Ensemble),
                "assimilate must return a pair: a nudgepf.Ensemble and a record.",
            )
            shape, ensemble = ensemble.state.shape, result[0]
            require_array("The new state", ensemble.state, shape)
            outcomes.append(copy.deepcopy(_Outcome(*result)))
        return outcomes

    def smooth(self, **changes: Team | int) -> list[Ensemble]:
        """Filter every window as a run does, with a lag of one."""
        parts = replace(self.parts, smoothing_lag=1, **changes)  # type: ignore[arg-type]
        ensembles = [_first_ensemble(parts)]
        for window in _windows(parts):
            ensembles.append(through(copy.deepcopy(self.method), ensembles[-1], window)[0])
        return ensembles[1:]


def examine_filter(
    method: Filter, resampler: Resampler, optimiser: Optimiser | str
) -> Iterator[Verdict]:
    then = [inputs_unchanged, purity, rank_independence, failed_particles, matches_kalman]
    then += [smoothing, correlated_errors]
    return judge(_Trial(method, resampler, optimiser), [shapes], then)


def shapes(trial: _Trial) -> None:
    """A window may have no steps, and may lack some sensors."""
    require(isinstance(trial.method, Filter), "It must be an instance of a nudgepf.Filter.")
    for outcome in trial.run():
        weights = outcome.ensemble.weights
        require_array("weights.values", weights.values, (_FEW,))
        require(
            math.isclose(weights.values.sum(), 1)
            and np.allclose(np.exp(weights.log), weights.values),
            "The weights are not normalised. Change them with window.reweigh and window.resample.",
        )
        undeclared = sorted(set(outcome.record) - set(trial.method.records))
        require(not undeclared, f"The record holds {undeclared}. Declare each in `records`.")
        for name, value in {**outcome.record, **outcome.ensemble.memory}.items():
            require(
                isinstance(value, Real), f"'{name}' is {value!r}. Records and memory hold numbers."
            )


def inputs_unchanged(trial: _Trial) -> None:
    """assimilate must leave the incoming ensemble as it was."""
    ensemble = _first_ensemble(trial.parts)
    for window in _windows(trial.parts):
        incoming = _Outcome(ensemble, {})
        before = incoming.numbers()
        ensemble, _ = copy.deepcopy(trial.method).assimilate(ensemble, window)
        require(
            identical(incoming.numbers(), before),
            "It changes the incoming ensemble, which diagnostics use again. Return a new one.",
        )


def purity(trial: _Trial) -> None:
    """The same ensemble and window must give the same result."""
    expected = trial.run()
    require(
        _same(trial.run(), expected),
        "The same seed gives another result. Take all randomness from window.draws.",
    )
    require(
        _same(trial.run(copy.deepcopy(trial.method)), expected),
        "It remembers earlier windows, so a resumed run would differ. Keep what it learns in "
        "Ensemble.memory, not on the filter.",
    )


def rank_independence(trial: _Trial) -> None:
    """A process holds team.count of the team.size particles, but all of the weights."""
    expected = trial.run()
    for rows, found in on_two_ranks(_FEW, lambda team: (team.rows, trial.run(team=team))):
        require(
            _same(found, expected, rows),
            "The result or the record changes when two ranks share the particles. Combine "
            "particles only through window.team, and avoid one matrix product over the batch.",
        )


def failed_particles(trial: _Trial) -> None:
    """The state and the potential of a particle whose solve fails are NaN: do not raise."""
    for outcome in trial.run(model=linear_model(fails_above=1.5)):
        state, weights = outcome.ensemble.state, outcome.ensemble.weights
        require(
            np.isfinite(state[weights.values != 0]).all() and math.isfinite(weights.log_evidence),
            "A particle whose solve failed keeps some weight, or spoils the others. Pass its NaN "
            "to window.reweigh, which gives it weight zero, and leave it out of every sum.",
        )


def matches_kalman(trial: _Trial) -> None:
    """An ensemble may be of any size."""
    runs = [[o.ensemble for o in trial.run(team=Team(_MANY), seed=seed)] for seed in range(_RUNS)]
    mean, variance, log_evidence = kalman()
    misses = _moment_misses(runs, lambda each: each.state, mean[:, :2], variance[:, :2])
    if trial.method.has_evidence:
        evidence = np.array([[each.weights.log_evidence for each in run] for run in runs])
        misses["evidence"] = np.expm1(evidence - log_evidence)
    _require_chance(
        trial.method,
        misses,
        "Multiply the incoming weights by exp(−potential) and by the prior's density over the "
        "proposal's, and carry weights.log_evidence along.",
    )


def smoothing(trial: _Trial) -> None:
    """A filter that sets `carries_past` gets Ensemble.past, (count, lags, state), or None."""
    if not trial.method.carries_past:
        raise Skipped("It does not set `carries_past`, so only its resampling can be followed.")
    require(
        identical([e.state for e in trial.smooth()], [o.ensemble.state for o in trial.run()]),
        "The filtered states change when smoothing is on. Let the past follow them, and no more.",
    )
    runs = [trial.smooth(team=Team(_MANY), seed=seed)[1:] for seed in range(_RUNS)]
    mean, variance, _ = kalman()
    misses = _moment_misses(runs, lambda each: each.past, mean[1:, 2:], variance[1:, 2:])
    _require_chance(
        trial.method,
        {f"smoothed {name}": values for name, values in misses.items()},
        "Resample, transform and rotate Ensemble.past just as the states, but do not inflate it.",
    )


def correlated_errors(trial: _Trial) -> None:
    """The window hands over values whose errors it has made independent."""
    if not trial.method.takes_correlated_errors:
        raise Skipped("It does not set `takes_correlated_errors`.")
    errors, (steps, reading) = Correlated(np.array([[0.5, 0.3], [0.3, 0.4]]), 2), WINDOWS[1]
    mixing, independent = errors.decorrelated(np.arange(2))
    given = replace(trial.parts, likelihood=errors)
    mixed = replace(trial.parts, likelihood=independent, model=linear_model(mixing=mixing))
    windows = Window(given, 1, 0, steps, reading), Window(mixed, 1, 0, steps, mixing @ reading)
    start = _first_ensemble(given)
    one, other = (copy.deepcopy(trial.method).assimilate(start, each)[0] for each in windows)
    require(
        np.allclose(one.state, other.state, atol=1e-6)
        and np.allclose(one.weights.values, other.weights.values),
        "A covariance matrix gives another result than the same errors made independent. Use "
        "Paths.observed, window.reading and window.variance, and window.as_read on other values.",
    )


def _moment_misses(
    runs: list[list[Ensemble]], rows: Callable[[Ensemble], Any], mean: Array, variance: Array
) -> dict[str, Array]:
    """For each run and window. Each is zero on average, and of order one for a single particle."""
    states = np.array([[rows(each).reshape(_MANY, -1) for each in run] for run in runs])
    weights = np.array([[each.weights.values for each in run] for run in runs])[..., None]
    errors = states - mean[:, None]
    return {
        "mean": (weights * errors).sum(axis=2) / np.sqrt(variance),
        "variance": (weights * errors**2).sum(axis=2) / variance - 1,
    }


def _require_chance(method: Filter, scaled: Mapping[str, Array], advice: str) -> None:
    bias = 4 / _MANY if method.has_evidence else _APPROXIMATE  # a right one's is of order 1/N
    for name, misses in scaled.items():
        # Capped, so that a filter cannot pass by being erratic.
        error = np.minimum(misses.std(axis=0, ddof=1), 5 / math.sqrt(_MANY)) / math.sqrt(_RUNS)
        miss = np.abs(misses.mean(axis=0))
        require(
            (miss <= 5 * error + bias).all(),
            f"On a linear model its {name} misses the Kalman filter's by {miss.max():.0%}, which "
            f"chance does not explain. {advice}",
        )


def _first_ensemble(parts: Parts) -> Ensemble:
    return Ensemble(start_state(parts, None), Weights.equal(parts.team.size))


def _windows(parts: Parts) -> Iterator[Window]:
    time = 0.0
    for number, (steps, reading) in enumerate(WINDOWS, start=1):
        yield Window(parts, number, time, steps, reading)
        time += steps * parts.model.dt


def _same(found: list[_Outcome], expected: list[_Outcome], rows: slice = slice(None)) -> bool:
    pairs = zip(found, expected, strict=True)
    return all(identical(one.numbers(), other.numbers(rows)) for one, other in pairs)
