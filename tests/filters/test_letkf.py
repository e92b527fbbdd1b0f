"""letkf against etkf, and against the textbook's formula in each patch."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from support.heat_ring import HeatRing, exact, filtered, readings

CORRELATED = 0.3 * 0.7 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))


@pytest.mark.parametrize("size", [5, 30], ids=["fewer members than sensors", "more"])
@pytest.mark.parametrize("variance", [np.linspace(0.1, 1, 8), CORRELATED], ids=["own", "matrix"])
@pytest.mark.parametrize("settings", [{}, {"inflation": 1.1, "rotation": True}], ids=str)
def test_with_an_unbounded_radius_it_is_etkf(size, variance, settings):
    model = HeatRing(cliff=1.8)
    local, whole = (
        filtered(model, method, readings(model, 8), size=size, variance=variance)[1]
        for method in (
            nudgepf.create("filter", "letkf", radius=math.inf, **settings),
            nudgepf.create("filter", "etkf", **settings),
        )
    )
    assert sum(window.failed for window in local) > 0
    assert_allclose(local[-1].ensemble.state, whole[-1].ensemble.state, atol=1e-10)


def test_it_is_still_etkf_when_the_spread_is_a_million_times_the_error():
    model, generator = HeatRing(), np.random.default_rng(0)
    start = 1e6 * (30 + generator.normal(size=(6, 1))) + generator.normal(size=(6, 16))
    local, whole = (
        nudgepf.Assimilation(model, method, size=6, variance=1.0, start=start).assimilate(
            0, np.full(8, 3e7)
        )
        for method in (nudgepf.create("filter", "letkf", radius=math.inf), "etkf")
    )
    assert_allclose(local.ensemble.state, whole.ensemble.state, rtol=0, atol=0.01)


def test_an_entry_gets_the_kalman_update_with_tapered_precisions():
    """At radius 3 each entry of this ring is a patch of its own."""
    model, start = HeatRing(), np.random.default_rng(0).normal(size=(6, 16))
    method, reading = nudgepf.create("filter", "letkf", radius=3), readings(model)[0]
    found = nudgepf.Assimilation(model, method, size=6, variance=0.4, start=start).assimilate(
        0, reading
    )
    near, covariance = [14, 0, 2], np.cov(start.T)
    tapers = np.array([71 / 1458, 1, 71 / 1458])  # Gaspari and Cohn's, at 4/3 of a half-width
    total = covariance[np.ix_(near, near)] + np.diag(0.4 / tapers)
    gain = np.linalg.solve(total, covariance[near, 0])
    miss = reading[[7, 0, 1]] - start.mean(axis=0)[near]
    assert found.mean[0] == pytest.approx(start[:, 0].mean() + gain @ miss)
    assert found.variance[0] * 6 / 5 == pytest.approx(covariance[0, 0] - gain @ covariance[near, 0])


def test_a_covariance_matrix_is_localised_to_near_the_kalman_filter():
    model = HeatRing()
    method, values = nudgepf.create("filter", "letkf", radius=24), readings(model)
    _, windows = filtered(model, method, values, size=1000, variance=CORRELATED)
    mean, variance = (part[-1] for part in exact(model, values, [CORRELATED] * 3))
    assert np.sqrt(((windows[-1].mean - mean) ** 2 / variance).mean()) < 6 / math.sqrt(1000)


def test_ten_members_track_lorenz_96_with_400_variables():
    settings = {"model.variables": 400, "ensemble.size": 10, "twin.windows": 300}
    chosen = {"filter.name": "letkf", "filter.radius": 14.6, "filter.inflation": 1.04}
    assert nudgepf.run("lorenz-96", settings | chosen)["state_rmse"] < 0.26
