import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from nudgepf.testing import check_filter
from nudgepf_guided import filter as guided_filter
from nudgepf_guided.guide import Guide
from support.commands import DATA
from support.kalman import CASES, LIMIT, MATRIX, assert_matches_kalman, errors_from_kalman
from support.quadrature import DoubleWell

pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")


def guided(**parameters):
    return nudgepf.create("filter", "guided", **parameters)


def assert_equal_weights(analysis):
    weights = analysis.ensemble.weights.values
    assert_allclose(weights, 1 / len(weights), rtol=1e-10)
    assert not analysis.record.get("rounds")


@pytest.mark.parametrize("share", [True, False])
def test_keeps_the_filter_contract(share):
    check_filter(guided(share_jacobian=share))


@pytest.mark.parametrize("share", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_matches_the_kalman_filter(case, share):
    assert_matches_kalman(case, guided(share_jacobian=share))


@pytest.mark.parametrize("move", ["pcn", "langevin"])
def test_a_wrong_jacobian_costs_only_tempering(move, monkeypatch):
    right = Guide.of
    monkeypatch.setattr(Guide, "of", lambda jacobian, variance: right(jacobian / 2, 2 * variance))
    assert_matches_kalman("matrix", guided(threshold=1, jitter_move=move), size=500)


def test_the_comparison_rejects_a_guide_that_draws_no_reading_error(monkeypatch):
    steer = Guide.steer

    def without_error(self, miss, normals):
        return steer(self, miss, normals * (np.arange(normals.shape[1]) < self.jacobian.shape[2]))

    monkeypatch.setattr(Guide, "steer", without_error)
    assert errors_from_kalman("scalar", guided())["variance"] > LIMIT


@pytest.mark.parametrize("sharpening", [1, 1e-4])
@pytest.mark.parametrize("share", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_final_weights_are_equal_on_a_linear_model(case, share, sharpening):
    parameters, times, readings, variance = CASES[case]
    model = nudgepf.create("model", "linear-sde", **parameters)
    variance = sharpening * np.array(variance)
    method = guided(share_jacobian=share, jitter_steps=0)  # or a sharp reading moves the prior
    run = nudgepf.Assimilation(model, method, size=51, variance=variance)
    for analysis in run.iterate(times, readings):
        assert_equal_weights(analysis)


def test_incoming_weights_count():
    model = nudgepf.create("model", "linear-sde", drift=0.0, dt=1.0)
    run = nudgepf.Assimilation(model, "guided", size=2, variance=1.0, start=[[-1.0], [2.0]])
    weights = run.ensemble.weights.times(np.log([0.9, 0.1]))
    run.ensemble = nudgepf.Ensemble(
        run.ensemble.state, nudgepf.Weights(weights.log, weights.values)
    )
    densities = np.exp(-(np.array([1.0, 2.0]) ** 2) / 4) / np.sqrt(4 * np.pi)
    assert run.assimilate(1.0, 0.0).log_evidence == pytest.approx(np.log(densities @ [0.9, 0.1]))


def test_twin_sensors_with_almost_no_error_still_factorise():
    model = nudgepf.create(
        "model", "linear-sde", **MATRIX | {"observation_matrix": [[1, 0, 0]] * 2}
    )
    analysis = nudgepf.Assimilation(model, "guided", size=50, variance=1e-18).assimilate(
        0.3, [1, 1]
    )
    assert analysis.mean[0] == pytest.approx(1, abs=1e-5)


def test_the_leftover_gradient_is_that_of_the_leftover(monkeypatch):
    checked = []

    def compare(weights, paths, jitter):
        step = 1e-6 * np.random.default_rng(0).normal(size=paths.noise.shape)
        above, below = (jitter.run(paths, paths.noise + s).potential for s in (step, -step))
        moved, gradient = jitter.run_with_gradient(paths, paths.noise)
        assert_allclose(moved.potential, paths.potential)
        assert_allclose((gradient * step).sum(axis=1), (above - below) / 2, rtol=1e-5, atol=1e-12)
        checked.append(True)
        return weights, paths, 1

    monkeypatch.setattr(guided_filter, "temper", compare)
    model = nudgepf.create("model", "lorenz-63", sensors=[0, 2], prior_variance=0.1)
    run = nudgepf.Assimilation(model, guided(threshold=1), size=10, variance=[0.1, 0.3])
    run.assimilate(0.2, model.observe(model.advance(run.ensemble.state, np.ones((10, 20, 3))))[0])
    assert checked


@pytest.mark.parametrize(("spread", "shared"), [(0.0, True), (100.0, False)])
def test_one_jacobian_serves_all_only_if_the_particles_are_alike(spread, shared):
    model = nudgepf.create("model", "lorenz-63", prior_variance=spread)
    run = nudgepf.Assimilation(model, guided(jitter_steps=0), size=100, variance=0.01)
    analysis = run.assimilate(0.2, model.advance(run.ensemble.state, np.zeros((100, 20, 3)))[0])
    assert analysis.record["shared_jacobian"] == shared
    assert analysis.adjoint_steps == 20 * 3 * (8 if shared else 108)


def test_a_model_whose_every_gradient_fails_is_still_filtered():
    class NoSlope(DoubleWell):
        def linearise(self, state, noise, time=0.0):
            found = super().linearise(state, noise)
            return nudgepf.Linearisation(
                found.state, found.observed, lambda c: np.nan * found.pull_back(c)
            )

    run = nudgepf.Assimilation(NoSlope([0, 1]), "guided", size=200, variance=1e-4)
    analysis = run.assimilate(0.3, 0.7)
    assert analysis.record["rounds"] > 1
    assert analysis.mean[0] == pytest.approx(0.7, abs=0.005)


def sks_window(outlier):
    model = nudgepf.create("model", "sks", cells=20, sensors=4)
    start = model.sample_prior(nudgepf.Draws(1, 1))
    run = nudgepf.Assimilation(model, "guided", size=60, variance=1.0, start=start)
    return run.assimilate(0.2, run.forecast(0.15).observed_mean + np.array([outlier, 0, 0, 0]))


def test_an_outlier_does_not_collapse_the_ensemble():
    analysis = sks_window(40.0)
    assert analysis.record["look_ahead_ess"] * 60 < 2 < analysis.ess * 60
    assert len(np.unique(analysis.ensemble.state[:, 0])) > 30


def test_a_reading_that_steers_every_solve_into_failure_is_tempered_unguided():
    analysis = sks_window(1e6)
    assert analysis.failed == 0
    assert analysis.record["rounds"] > 10


def test_it_is_as_accurate_as_the_etkf_and_knows_its_error():
    found, baseline = (
        nudgepf.run(DATA / "sks-standard" / "experiment.toml", {"filter.name": method})
        for method in ("guided", "etkf")
    )
    assert found["state_rmse"] < 1.03 * baseline["state_rmse"]
    assert found["spread"] == pytest.approx(found["state_rmse"], rel=0.15)
    assert not found["warnings"]
