"""What letkf and local-transport both promise."""

import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf import NudgepfError
from support.heat_ring import HeatRing, exact, filtered, readings

MODEL = HeatRing()
VALUES = readings(MODEL)
ERRORS = [0.1 * np.eye(8)] * 3


@pytest.fixture(params=["letkf", "local-transport"])
def local(request):
    return lambda **settings: nudgepf.create("filter", request.param, **settings)


def distance(found, expected):
    """Root mean square errors of the mean, in standard deviations, and of the variance."""
    mean, variance = (
        np.array([getattr(row, key) for row in found]) for key in ("mean", "variance")
    )
    errors = (mean - expected[0]) / np.sqrt(expected[1]), variance / expected[1] - 1
    return np.sqrt(np.square(errors).mean(axis=(1, 2)))


def monte_carlo_error(size):
    """Of `distance`. The gain is estimated too, which for surprising readings about triples it."""
    return np.array([3.0, math.sqrt(2)]) / math.sqrt(size)


def test_it_nears_the_kalman_filter_as_the_radius_and_the_ensemble_grow(local):
    expected = [part[-1:] for part in exact(MODEL, VALUES, ERRORS)]

    def error(radius, size):
        _, windows = filtered(MODEL, local(radius=radius), VALUES, size=size)
        return distance(windows[-1:], expected)

    best = error(40, 1500)
    assert (best < 2 * monte_carlo_error(1500)).all()
    assert error(2, 1500)[0] > 2 * best[0] and error(40, 30)[0] > 2 * best[0]


def test_smoothing_and_each_readings_own_variance_match_the_exact_answer(local):
    variances = np.random.default_rng(0).uniform(0.05, 0.6, VALUES.shape)
    method = local(radius=40, rotation=True)
    run, _ = filtered(MODEL, method, VALUES, variances, size=800, smoothing_lag=3)
    expected = exact(MODEL, VALUES, list(map(np.diag, variances)))
    assert (distance(list(run.smoothed()), expected) < 2 * monte_carlo_error(800)).all()


def test_smoothing_changes_no_filtered_bit_and_the_past_is_not_inflated(local):
    plain, _ = filtered(MODEL, local(inflation=1.5), VALUES, size=9)
    smoothing, _ = filtered(MODEL, local(inflation=1.5), VALUES, size=9, smoothing_lag=2)
    assert_array_equal(plain.ensemble.state, smoothing.ensemble.state)

    before = smoothing.ensemble.state
    smoothing.assimilate(4, VALUES[0], variance=1e20)
    assert_allclose(smoothing.ensemble.past[:, -1], before, atol=1e-6)


def test_a_reading_acts_round_the_ring_and_not_far_away(local):
    model, start = HeatRing(60), np.random.default_rng(0).normal(size=(10, 60))
    reading = np.where(np.arange(30) == 0, 2.0, np.nan)
    run = nudgepf.Assimilation(model, local(radius=6), size=10, variance=1.0, start=start)
    moved = np.abs(run.assimilate(0, reading).ensemble.state - start).max(axis=0) > 1e-12
    assert moved[:6].all() and moved[-5:].all() and not moved[8:-7].any()


def test_a_sensor_with_no_position_acts_everywhere(local):
    model, start = HeatRing(60), np.random.default_rng(0).normal(size=(10, 60))
    model.sensor_coordinates = np.vstack([[np.nan], model.sensor_coordinates[1:]])
    reading = np.where(np.arange(30) == 0, 2.0, np.nan)
    narrow, unbounded = (
        nudgepf.Assimilation(model, local(radius=radius), size=10, variance=1.0, start=start)
        .assimilate(0, reading)
        .ensemble.state
        for radius in (2, math.inf)
    )
    assert_allclose(narrow, unbounded, atol=1e-12)
    assert (np.abs(narrow - start).max(axis=0) > 1e-6).all()


def test_failed_members_are_left_out_counted_and_replaced(local):
    start = np.random.default_rng(0).normal(size=(12, 16))
    model = HeatRing()
    model.advance = lambda state, noise, time: np.where(state[:, :1] == 9, np.nan, state)
    with_failures = np.insert(start, [0, 5], 9.0, axis=0)
    (_, [clean]), (_, [spoilt]) = (
        filtered(model, local(inflation=1.1), VALUES[:1], size=len(rows), start=rows)
        for rows in (start, with_failures)
    )
    assert spoilt.failed == 2
    assert_array_equal(*(np.unique(each.ensemble.state, axis=0) for each in (clean, spoilt)))


def test_each_part_of_a_split_state_is_analysed_as_in_the_whole(local):
    start = np.random.default_rng(0).normal(size=(12, 16))

    def analysed(owned):
        model = HeatRing()
        model.owned, model.observe = owned, lambda state: start[:, ::2].copy()
        method = local(radius=5, inflation=1.1, rotation=True)
        run = nudgepf.Assimilation(model, method, size=12, variance=0.1, start=start)
        return run.assimilate(0, VALUES[1]).ensemble.state

    for owned in np.array([9, 1, 2, 3]), np.arange(10, 16):
        assert_allclose(analysed(owned), analysed(None)[:, owned], atol=1e-12)


def test_it_keeps_within_bounds_and_shows_no_evidence(local):
    model = HeatRing()
    model.bounds = -0.5, None
    _, windows = filtered(model, local(), VALUES, size=10)
    assert windows[-1].ensemble.state.min() == -0.5 and windows[-1].clipped > 0
    assert math.isnan(windows[-1].log_evidence) and windows[-1].record == {"radius": 7.5}


def test_a_radius_that_reaches_nothing_is_reported(local):
    model = HeatRing()
    model.sensor_coordinates = model.sensor_coordinates + 0.4
    with pytest.warns(nudgepf.NudgepfWarning, match="with a radius of 0.3 it is ignored"):
        nudgepf.Assimilation(model, local(radius=0.3), size=5, variance=9).assimilate(1, VALUES[0])


def test_a_copied_run_goes_on_alike(local):
    run, _ = filtered(MODEL, local(rotation=True), VALUES[:2], size=10)
    copies = [copy.deepcopy(run), pickle.loads(pickle.dumps(run))]
    expected = run.assimilate(3, VALUES[2]).mean
    for other in copies:
        assert_array_equal(other.assimilate(3, VALUES[2]).mean, expected)


def test_what_cannot_work_is_refused_with_what_to_do(local):
    lorenz = nudgepf.create("model", "lorenz-63")
    with pytest.raises(NudgepfError, match=r"no `coordinates`. Give it `coordinates` \(3, dim"):
        nudgepf.Assimilation(lorenz, local(radius=1), size=5, variance=1.0)
    with pytest.raises(NudgepfError, match="at least 2 members"):
        filtered(MODEL, local(), VALUES, size=1)
    for radius in (0, -1, math.nan):
        with pytest.raises(NudgepfError, match="radius"):
            local(radius=radius)


def test_a_run_with_no_limit_to_its_radius_is_stored_and_resumed(local, tmp_path):
    settings = {"filter.name": local().name, "filter.radius": math.inf, "ensemble.size": 10}
    short, long = (settings | {"twin.windows": windows} for windows in (3, 6))
    nudgepf.run("lorenz-63-noisy", short, out=tmp_path / "parts")
    resumed = nudgepf.run("lorenz-63-noisy", long, out=tmp_path / "parts", resume=True)
    whole = nudgepf.run("lorenz-63-noisy", long, out=tmp_path / "whole")
    assert resumed["state_rmse"] == whole["state_rmse"] and whole["log_evidence"] is None
