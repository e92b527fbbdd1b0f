"""A prior a thousand times wider than a reading's error. Run as a script, this is one rank."""

import copy
import json
from dataclasses import replace
from itertools import cycle, product

import numpy as np
import pytest
from scipy import stats

import nudgepf
from support.kalman import NAN, kalman, smoother
from support.ranks import assert_passes_on_three_ranks, compare_with_one_rank

pytestmark = pytest.mark.filterwarnings("error")
REGISTRY = nudgepf.Registry()
METHODS = "guided", "temper-jitter", "nudge"
SIZE, SEEDS, VARIANCE = 100, 5, 0.04


def walk(size, **changes):
    eye = np.eye(size)
    plain = {"drift": 0 * eye, "diffusion": 0.1 * eye, "dt": 1.0, "prior_mean": [0.0] * size}
    return plain | {"prior_variance": 1e6 * VARIANCE * eye} | changes


SPEED = walk(2, drift=[[0, -1], [0, 0]], observation_matrix=[[1, 0]])
CASES = {
    "at the start": (walk(1), [0, 1], [[12], [12.1]]),
    "a step on, in the tail": (walk(1), [1], [[800]]),
    "after empty rows": (walk(1), [0, 1, 3], [[NAN], [NAN], [12]]),
    "one entry unseen": (walk(3, observation_matrix=[[1, 1, 0], [0, 1, -1]]), [1], [[12, -80]]),
    "a sensor that starts late": (walk(2), [0, 1], [[12, NAN], [12.1, -90]]),
    "a speed, seen only later": (SPEED, [0, 1], [[12], [42]]),
    "a little wide, in the tail": (walk(1, prior_variance=[[1.0]]), [0], [[3.5]]),
    "six, each a little wide": (
        walk(6, prior_variance=50 * VARIANCE * np.eye(6)),
        [0],
        [[0.6, -1, 0, 2, 1, -0.3]],
    ),
}


def start(case, method, **options):
    model = REGISTRY.create("model", "linear-sde", **CASES[case][0])
    options = {"size": SIZE, "variance": VARIANCE, "registry": REGISTRY} | options
    return nudgepf.Assimilation(model, method, **options)


def assert_near(found, mean, variance):
    """Within five standard errors of half as many independent draws."""
    error = (SIZE / 2 * len(found)) ** -0.5
    assert np.abs(np.mean([(a.mean - mean) / variance**0.5 for a in found], 0)).max() < 5 * error
    assert np.abs(np.mean([a.variance / variance for a in found], 0) - 1).max() < 7 * error


def assert_evidence(found, expected):
    """Each of up to 30 rounds adds (1/0.8 − 1)/SIZE to its variance."""
    error = np.sqrt(30 * 0.25 / SIZE / len(found))
    assert abs(np.mean([a.log_evidence for a in found]) - expected) < 4 * error


@pytest.mark.parametrize(
    ("case", "method"),
    [*product(list(CASES)[:2], METHODS), *zip(list(CASES)[2:], cycle(METHODS), strict=False)],
)
def test_it_matches_the_kalman_filter(case, method):
    _, times, readings = CASES[case]
    exact = kalman(*CASES[case], [VARIANCE] * len(readings[0]))
    found = [list(start(case, method, seed=s).iterate(times, readings))[-1] for s in range(SEEDS)]
    assert_near(found, exact[0][-1], exact[1][-1])
    assert_evidence(found, exact[2][-1])


def test_the_past_is_tempered_too_with_each_reading_s_own_error():
    case, errors = "a speed, seen only later", [[0.3], [0.01]]
    _, times, readings = CASES[case]
    mean, variance = smoother(*CASES[case], errors.__getitem__, lag=1)
    runs = (start(case, "guided", seed=seed, smoothing_lag=1) for seed in range(SEEDS))
    found = [list(map(run.assimilate, times, readings, errors))[-1].smoothed for run in runs]
    assert_near(found, mean[0], variance[0])


def test_uniform_draws_and_counts():
    model = nudgepf.model_from_step(np.add, dt=1, state_size=1, prior=lambda d: 4e3 * d.uniform(1))
    options = {"size": SIZE, "likelihood": "poisson", "registry": REGISTRY}
    runs = (nudgepf.Assimilation(model, "temper-jitter", seed=s, **options) for s in range(SEEDS))
    found = [run.assimilate(0, [12]) for run in runs]
    assert_near(found, *stats.gamma(13).stats())
    assert_evidence(found, -np.log(4e3))


def test_a_sharp_reading_after_much_noise():
    model = REGISTRY.create("model", "linear-sde", drift=0, dt=1, prior_variance=0.5)
    options = {"size": SIZE, "variance": 1e-12, "registry": REGISTRY}
    runs = (nudgepf.Assimilation(model, "temper-jitter", seed=s, **options) for s in range(SEEDS))
    found = [run.assimilate(1, [0.5]) for run in runs]
    assert_near(found, 0.5, 1e-12)
    assert_evidence(found, stats.norm.logpdf(0.5, scale=1.5**0.5))


def test_a_thin_ring_that_moves_cannot_go_round_is_reported():
    model = nudgepf.model_from_step(
        np.add, dt=1, state_size=2, observation_matrix=[[1, 0]], prior=lambda d: 20 * d.normal(2)
    )
    model.observe = lambda state: np.hypot(*state.T)[:, None]
    run = nudgepf.Assimilation(model, "temper-jitter", size=SIZE, variance=1e-4)
    with pytest.warns(nudgepf.NudgepfWarning, match="mix slowly"):
        run.assimilate(0, [25])


@pytest.mark.parametrize("method", METHODS)
def test_an_ordinary_prior_is_drawn_once_and_left_alone(method):
    model = REGISTRY.create("model", "linear-sde")
    drawn, calls = model.sample_prior(nudgepf.Draws(0, SIZE)), []
    model.sample_prior = lambda draws: calls.append(draws) or drawn
    options = {"size": SIZE, "variance": 0.05, "registry": REGISTRY}
    one, other = (
        list(nudgepf.Assimilation(model, method, **options, **more).iterate([0, 1], [0.2, 0]))[-1]
        for more in ({}, {"start": drawn})
    )
    np.testing.assert_array_equal(one.ensemble.state, other.ensemble.state)
    assert len(calls) == 1 and one.model_steps == other.model_steps


def test_a_prior_with_a_long_spin_up_is_not_run_again():
    model = REGISTRY.create("model", "sks")
    run = nudgepf.Assimilation(model, "guided", size=20, variance=1e-4)
    with pytest.warns(nudgepf.NudgepfWarning, match="collapsed"):
        assert run.assimilate(0, run.parts.model.observe(run.ensemble.state)[0]).ess < 0.1


def test_a_model_that_its_user_changes_between_windows_is_not_run_again():
    push = np.array([0.0, 10.0])
    model = nudgepf.model_from_step(
        lambda state, noise: state + push + 0.1 * noise,
        dt=1.0,
        state_size=2,
        observation_matrix=[[1, 0]],
        prior=lambda draws: draws.normal(2) * [3, 0.1],
    )
    run = nudgepf.Assimilation(model, "temper-jitter", size=500, variance=0.04, registry=REGISTRY)
    run.forecast(1)
    push[1] = 0
    assert run.assimilate(2, [1.0]).mean[1] == pytest.approx(10, abs=0.2)  # its deviation


def test_first_states_that_their_user_wrote_over_are_kept():
    model = nudgepf.model_from_step(
        lambda state, noise: state + 0.1 * noise,
        dt=1.0,
        state_size=2,
        observation_matrix=[[1, 0]],
        prior=lambda draws: draws.normal(2) * [3, 0.1],
    )
    run = nudgepf.Assimilation(model, "temper-jitter", size=500, variance=0.04, registry=REGISTRY)
    run.ensemble.state[:, 1] = 10
    assert run.assimilate(1, [1.0]).mean[1] == pytest.approx(10, abs=0.1)  # its deviation


def test_the_opening_survives_json():
    run = start("a speed, seen only later", "guided")
    run.assimilate(0, [12], [0.3])
    twin = copy.copy(run)
    twin.progress = replace(run.progress, opening=json.loads(json.dumps(run.progress.opening)))
    assert twin.assimilate(1, [42]).log_evidence == run.assimilate(1, [42]).log_evidence


SETTINGS = [("a speed, seen only later", "guided"), ("one entry unseen", "nudge")]


def outcome(case, method, comm):
    *_, last = start(case, method, size=23, comm=comm).iterate(*CASES[case][1:])
    assert last.record["rounds"] > 10
    return last.ensemble.state, [last.log_evidence, last.model_steps, *last.record.values()]


def test_three_ranks_give_the_same_bits_as_one():
    assert_passes_on_three_ranks(__file__, SETTINGS)


if __name__ == "__main__":
    compare_with_one_rank(outcome, SETTINGS)
