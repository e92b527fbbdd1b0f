"""Inputs, each kind of error and smoothing under every global filter, against exact answers."""

import warnings

import numpy as np
import pytest
from scipy import stats

import nudgepf
from support.kalman import LIMIT, MATRIX, NAN, kalman, smoother, standard_errors
from support.quadrature import STEPS, DoubleWell, grid_filter

REGISTRY = nudgepf.Registry()
ANY_LIKELIHOOD = [("bootstrap", "lbfgs"), ("temper-jitter", "lbfgs"), ("nudge", "lbfgs")]
GAUSSIAN = [*ANY_LIKELIHOOD, ("nudge", "gauss-newton"), ("guided", "lbfgs"), ("etkf", "lbfgs")]
NAMES = "mean", "variance", "log_evidence"

DRIVEN = MATRIX | {"input_matrix": [[2.0, 0.0], [0.0, -1.5], [1.0, 1.0]]}
TIMES = [0.0, 0.2, 0.3, 0.4, 0.6]
READINGS = [[0.6, -0.3], [1.1, NAN], [NAN, NAN], [0.5, -0.1], [NAN, -0.5]]
INPUTS = nudgepf.Inputs([0, 0.1, 0.35, 0.6], {"rain": [0, 2, -1, 0], "sun": [1, -1, 0.5, 0]})
# The run's own, then a matrix, one for each sensor, and a matrix of which one sensor is read.
CORRELATED = [[0.2, 0.2], [0.2, 0.3]]
VARIANCES = [None, [0.5, 0.1], None, [[0.3, -0.15], [-0.15, 0.2]], None]


def inputs(time):
    return np.array([0, 1] if time < 0.05 else [2, -1] if time < 0.35 else [-1, 0.5])


def variance(row):
    return VARIANCES[row] or CORRELATED


def runs(model, method, optimiser, size=600, **options):
    options |= {"size": size, "optimiser": optimiser, "innovations": False, "registry": REGISTRY}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        for seed in range(24):
            yield nudgepf.Assimilation(model, method, seed=seed, **options)


def errors(found, names, expected):
    return {
        name: standard_errors([[np.squeeze(getattr(a, name)) for a in run] for run in found], exact)
        for name, exact in zip(names, expected, strict=True)
    }


@pytest.mark.parametrize(("method", "optimiser"), GAUSSIAN)
def test_inputs_gaussian_errors_and_smoothing_match_kalman(method, optimiser):
    model, filtered, smoothed = REGISTRY.create("model", "linear-sde", **DRIVEN), [], []
    for run in runs(model, method, optimiser, variance=CORRELATED, inputs=INPUTS, smoothing_lag=2):
        filtered.append(list(map(run.assimilate, TIMES, READINGS, VARIANCES)))
        smoothed.append([a.smoothed for a in filtered[-1][2:]] + list(run.smoothed()))
    problem = DRIVEN, TIMES, READINGS, variance
    found = errors(filtered, NAMES, kalman(*problem, inputs=inputs))
    assert max(found.values()) < LIMIT, found
    found = errors(smoothed, NAMES[:2], smoother(*problem, lag=2, inputs=inputs))
    assert max(found.values()) < LIMIT, found


def test_scipy_takes_inputs_and_a_matrix_too():
    """It searches for one particle at a time, so it gets few, and one step."""
    model, problem = REGISTRY.create("model", "linear-sde", **DRIVEN), ([0.1], READINGS[:1])
    each = runs(model, "nudge", "scipy", size=50, variance=CORRELATED, inputs=INPUTS)
    exact = kalman(DRIVEN, *problem, CORRELATED, inputs=inputs)
    found = errors([list(run.iterate(*problem)) for run in each], NAMES, exact)
    assert max(found.values()) < LIMIT, found


@pytest.mark.parametrize("method", ["temper-jitter", "nudge", "guided", "etkf"])
def test_smoothing_leaves_the_filter_as_it_was(method):
    model = REGISTRY.create("model", "linear-sde", **MATRIX)
    options = {"size": 30, "variance": CORRELATED, "registry": REGISTRY}
    plain, lagged = (
        list(nudgepf.Assimilation(model, method, **options, **more).iterate(TIMES, READINGS))[-1]
        for more in ({}, {"smoothing_lag": 2})
    )
    np.testing.assert_array_equal(plain.ensemble.state, lagged.ensemble.state)


class TwoGauges(DoubleWell):
    sensor_count = 2

    def observe(self, state):
        return np.repeat(self.sensor(state), 2, axis=1)

    def linearise(self, state, noise, time=0.0):
        found = super().linearise(state, noise, time)
        return nudgepf.Linearisation(
            found.state, found.observed, lambda c: found.pull_back(c.sum(axis=2, keepdims=True))
        )


def positive(law):
    """A value of zero or below gives a count of zero, and no other reading."""
    return lambda reading, at: np.where(at > 0, law(reading, np.abs(at) + 1e-300), reading == 0)


COUNTS = [[0, NAN], [NAN, NAN], [4, 7]]
LAWS = {
    "poisson": ({}, positive(stats.poisson.pmf), COUNTS),
    "negative-binomial": (
        {"dispersion": 3},
        positive(lambda y, at: stats.nbinom.pmf(y, 3, 3 / (3 + at))),
        COUNTS,
    ),
    "student-t": (
        {"scale": 0.8, "degrees": 3},
        lambda y, at: stats.t.pdf(y, 3, at, 0.8),
        [[NAN, 3.5], [NAN, NAN], [4.2, -30]],
    ),
    "log-normal": (
        {"sigma": 0.4},
        positive(lambda y, at: stats.lognorm.pdf(y, 0.4, scale=at)),
        [[NAN, 3.5], [NAN, NAN], [4.2, 6]],
    ),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("method", "optimiser"), ANY_LIKELIHOOD)
def test_each_likelihood_matches_a_grid_filter(name, method, optimiser):
    settings, density, readings = LAWS[name]
    model = TwoGauges([2, 3])  # the left well reads below zero
    likelihood = REGISTRY.create("likelihood", name, **settings)
    times = model.dt * STEPS * np.arange(1, 4)
    found = [
        list(run.iterate(times, readings))
        for run in runs(model, method, optimiser, likelihood=likelihood)
    ]
    found = errors(found, NAMES, grid_filter(model, readings, density, points=600).values())
    assert max(found.values()) < LIMIT, found


def test_the_etkf_keeps_its_members_and_their_past_within_bounds():
    model = nudgepf.model_from_step(
        lambda store, noise: np.maximum(store + 0.2 * noise, 0),
        dt=1,
        state_size=1,
        prior=lambda draws: 3 * draws.uniform(1),
        bounds=(0, np.inf),
    )
    run = nudgepf.Assimilation(model, "etkf", size=50, variance=0.1, smoothing_lag=1)
    with pytest.warns(nudgepf.NudgepfWarning, match="bounds"):
        *_, last = run.iterate([1, 2], [[0.2], [-1]])
    assert last.ensemble.state.min() == 0 == last.ensemble.past.min()
    assert last.clipped == np.count_nonzero(last.ensemble.state == 0)
