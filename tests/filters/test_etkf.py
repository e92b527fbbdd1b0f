import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import nudgepf
from nudgepf.testing import check_filter
from nudgepf_etkf.transform import random_frame
from support.kalman import CASES, assert_matches_kalman
from support.quadrature import DoubleWell

pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")


def etkf(**parameters):
    return nudgepf.create("filter", "etkf", **parameters)


def test_keeps_the_filter_contract():
    check_filter("etkf")


@pytest.mark.parametrize("case", CASES)
def test_matches_the_kalman_filter(case):
    assert_matches_kalman(case, etkf())


@pytest.mark.parametrize("rotation", [False, True])
@pytest.mark.parametrize(("size", "sensors"), [(12, 3), (4, 7), (2, 1)])
def test_an_analysis_is_the_kalman_update_of_the_sample(size, sensors, rotation):
    random = np.random.default_rng(0)
    start, matrix = random.normal(size=(size, 5)), random.normal(size=(sensors, 5))
    reading, variance = random.normal(size=sensors), random.uniform(0.1, 1, sensors)
    model = nudgepf.create("model", "linear-sde", drift=[1.0] * 5, observation_matrix=matrix)
    method = etkf(inflation=1.1, rotation=rotation)
    run = nudgepf.Assimilation(model, method, size=size, variance=variance, start=start)
    analysis = run.assimilate(0.0, reading)

    mean, covariance = start.mean(axis=0), np.cov(start.T)
    innovation = matrix @ covariance @ matrix.T + np.diag(variance)
    gain = covariance @ matrix.T @ np.linalg.inv(innovation)
    posterior = covariance - gain @ matrix @ covariance
    assert_allclose(analysis.mean, mean + gain @ (reading - matrix @ mean), atol=1e-10)
    assert_allclose(np.cov(analysis.ensemble.state.T), 1.1**2 * posterior, atol=1e-10)
    expected = multivariate_normal(matrix @ mean, innovation).logpdf(reading)
    assert analysis.log_evidence == pytest.approx(expected)


def test_rotations_have_no_favourite_direction():
    random = np.random.default_rng(0)
    rotations = [left @ right.T for left, right in (random_frame(4, random) for _ in range(2000))]
    assert_allclose(rotations[0] @ rotations[0].T, np.eye(4) - 1 / 4, atol=1e-12)
    assert np.abs(np.mean(rotations, axis=0)).max() < 5 * np.std(rotations) / np.sqrt(2000)


@pytest.mark.parametrize("rotation", [False, True])
def test_a_failed_member_is_left_out_and_replaced(rotation):
    model = DoubleWell([0, 1], cliff=-2.0, kick=0.0)
    sound = [[0.1], [0.5], [0.9], [1.4]]

    def analyse(start):
        method = etkf(rotation=rotation)
        run = nudgepf.Assimilation(model, method, size=len(start), variance=0.1, start=start)
        return run.assimilate(0.1, 0.6)

    found, expected = analyse([[-3.0], *sound]), analyse(sound)
    assert found.failed == 1
    assert_allclose(np.unique(found.ensemble.state), np.unique(expected.ensemble.state))


def test_unequal_weights_are_resampled_first():
    model = nudgepf.create("model", "linear-sde")
    run = nudgepf.Assimilation(model, "etkf", size=4, variance=1e12, start=[[1], [3], [50], [60]])
    weights = run.ensemble.weights.times(np.array([0, 0, -np.inf, -np.inf]))
    run.ensemble = nudgepf.Ensemble(run.ensemble.state, weights)
    assert run.assimilate(0.0, 0.0).mean == pytest.approx([2.0])


def test_one_member_is_refused():
    run = nudgepf.Assimilation(nudgepf.create("model", "linear-sde"), "etkf", size=1, variance=1)
    with pytest.raises(nudgepf.NudgepfError, match="at least 2 members"):
        run.assimilate(0.1, 0.0)


def test_many_members_need_no_square_matrix():
    size = 20_000
    run = nudgepf.Assimilation(nudgepf.create("model", "lorenz-63"), "etkf", size=size, variance=1)
    reading = run.ensemble.state[0]
    tracemalloc.start()
    run.assimilate(0.01, reading)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 100 * size


@pytest.mark.parametrize(("preset", "listed"), [("lorenz-63", 0.60), ("lorenz-96", 0.18)])
def test_the_standard_twins_give_the_error_that_dapper_lists(preset, listed):
    # The median, because with so little inflation a run now and then loses the truth.
    settings = {"twin.windows": 1200, "output.innovations": False}
    errors = [nudgepf.run(preset, settings | {"seed": seed})["state_rmse"] for seed in range(5)]
    assert np.median(errors) == pytest.approx(listed, rel=0.1)
