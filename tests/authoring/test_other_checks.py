"""The checks for filters, optimisers and resamplers each catch a part broken in their way."""

from dataclasses import replace

import numpy as np
import pytest

from nudgepf import Ensemble, Filter, Minima, Optimiser, Weights
from nudgepf.testing import check_filter, check_optimiser, check_resampler

UNKEYED = np.random.default_rng(0)


def assert_caught(check, part, name, advice):
    with pytest.raises(AssertionError) as caught:
        check(part)
    first = str(caught.value).splitlines()[1]
    assert first.startswith(f"- {name}: ")
    assert advice in first


class Importance(Filter):
    """Sound, unless it is given a fault."""

    def __init__(self, fault=None):
        self.fault, self.windows = fault, 0
        self.records = {"level": "a statistic of the ensemble"}

    def assimilate(self, ensemble, window):
        fault = self.fault
        self.windows += 1
        paths = window.forecast(ensemble)
        potential = {
            "half the potential": paths.potential / 2,
            "no constant": paths.potential - 0.3,
            "hides NaN": np.nan_to_num(paths.potential),
        }.get(fault, paths.potential)
        incoming = ensemble.weights
        if fault == "forgets weights":
            incoming = Weights.equal(window.team.size, incoming.log_evidence)
        weights = window.reweigh(incoming, -potential)
        if fault == "branches locally" and window.team.rows.start == 0:
            window.team.total(1)
        if fault == "needs a step":
            paths.noise[:, 0].sum()
        if fault == "in place":
            ensemble.state[:] = paths.end
        if fault == "unnormalised":
            weights = replace(weights, values=2 * weights.values)
        level = {
            "own generator": UNKEYED.random(),
            "remembers": self.windows,
            "local statistic": paths.end.mean(),
            "text": "high",
        }.get(fault, float(window.team.sum(paths.end)[0]))
        state = paths.end.T if fault == "transposed" else paths.end
        return Ensemble(state, weights), {"other" if fault == "undeclared" else "level": level}


@pytest.mark.parametrize(
    ("fault", "name", "advice"),
    [
        ("transposed", "shapes", "Give it shape (40, 2)"),
        ("unnormalised", "shapes", "window.reweigh"),
        ("undeclared", "shapes", "Declare each in `records`"),
        ("text", "shapes", "hold numbers"),
        ("needs a step", "shapes", "A window may have no steps"),
        ("in place", "inputs unchanged", "Return a new one"),
        ("own generator", "purity", "window.draws"),
        ("remembers", "purity", "Ensemble.memory"),
        ("local statistic", "rank independence", "window.team"),
        ("branches locally", "rank independence", "out of step"),
        ("hides NaN", "failed particles", "weight zero"),
        ("half the potential", "matches kalman", "its mean misses"),
        ("forgets weights", "matches kalman", "incoming weights"),
        ("no constant", "matches kalman", "its evidence misses"),
    ],
)
def test_a_broken_filter_is_caught(fault, name, advice):
    assert_caught(check_filter, Importance(fault), name, advice)


class Descent(Optimiser):
    """Steepest descent that halves its step on a miss. Sound, unless it is given a fault."""

    def __init__(self, fault=None):
        self.fault = fault

    def minimise(self, problems):
        fault = self.fault
        point = problems.start if fault == "in place" else problems.start.copy()
        rows = np.arange(len(point))
        first, gradient = problems.value_and_gradient(rows, point)
        if fault == "undeclared need":
            problems.residual_and_jacobian(rows, point)
        value, length = first.copy(), np.full(len(rows), 0.1)
        for _ in range(1 if fault == "gives up" else 60):
            trial = point - length[:, None] * gradient
            new_value, new_gradient = problems.value_and_gradient(rows, trial)
            better = ~(new_value >= value) if fault == "accepts NaN" else new_value < value
            point[better], value[better] = trial[better], new_value[better]
            gradient[better] = new_gradient[better]
            length *= np.where(better.all() if fault == "shared step" else better, 1.2, 0.5)
        if fault == "stale value":
            value = first
        return Minima(point, value, first, rows * (0.0 if fault == "floats" else 0), rows < 0)


@pytest.mark.parametrize(
    ("fault", "name", "advice"),
    [
        ("floats", "shapes", "iterations has dtype float64"),
        ("undeclared need", "shapes", "needs_gaussian = True"),
        ("in place", "inputs unchanged", "Work on a copy"),
        ("stale value", "true values", "`value` is not f"),
        ("gives up", "finds minima", "stopping test"),
        ("shared step", "batch independence", "its own step length"),
        ("accepts NaN", "failed solves", "must keep that point"),
    ],
)
def test_a_broken_optimiser_is_caught(fault, name, advice):
    assert_caught(check_optimiser, Descent(fault), name, advice)


def independent(weights, generator):
    return generator.choice(len(weights), len(weights), p=weights)


def comb(weights, offset, side="right"):
    return np.searchsorted(
        weights.cumsum(), (np.arange(len(weights)) + offset) / len(weights), side
    )


def overwrites(weights, generator):
    ancestors = independent(weights, generator)
    weights[:] = 1 / len(weights)
    return ancestors


@pytest.mark.parametrize(
    ("resampler", "name", "advice"),
    [
        (lambda w, g: independent(w, g)[1:], "shapes", "Give it shape (7,)"),
        (lambda w, g: independent(w, g) + 1, "shapes", "outside 0 to 6"),
        (overwrites, "inputs unchanged", "Work on a copy"),
        (lambda w, g: independent(w, UNKEYED), "purity", "`generator` alone"),
        (lambda w, g: comb(w, g.random(), "left"), "zero weights", "side='right'"),
        (lambda w, g: comb(w, g.uniform()), "zero weights", "Round-off"),
        (lambda w, g: comb(w, 0.5), "unbiased", "round at random"),
        (lambda w, g: independent(w**0.9 / (w**0.9).sum(), g), "unbiased", "N times its weight"),
    ],
)
def test_a_broken_resampler_is_caught(resampler, name, advice):
    assert_caught(check_resampler, resampler, name, advice)


def test_the_same_parts_pass_without_their_faults():
    check_filter(Importance())
    check_optimiser(Descent())
    check_resampler(independent)
