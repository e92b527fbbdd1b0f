import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import nudgepf
from nudgepf.testing import check_model


def lorenz_63(_, u):
    x, y, z = u
    return [10 * (y - x), 28 * x - y - x * z, x * y - 8 * z / 3]


def lorenz_96(_, x):
    return [(x[(i + 1) % len(x)] - x[i - 2]) * x[i - 1] - x[i] + 8 for i in range(len(x))]


EQUATIONS = {"lorenz-63": lorenz_63, "lorenz-96": lorenz_96}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("lorenz-63", {}),
        ("lorenz-63", {"noise": 0}),
        ("lorenz-63", {"sensors": [2, 0, 2], "sigma": 7, "rho": 35, "beta": 2}),
        ("lorenz-96", {}),
        ("lorenz-96", {"variables": 4, "sensors": [3], "forcing": 5}),
    ],
)
def test_keeps_the_model_contract_with_an_exact_adjoint(name, parameters):
    check_model(nudgepf.create("model", name, **parameters))


@pytest.mark.parametrize("name", EQUATIONS)
def test_it_solves_its_equations_to_fourth_order(name):
    start = nudgepf.create("model", name).sample_prior(nudgepf.Draws(0, 1))
    exact = solve_ivp(EQUATIONS[name], (0, 0.2), start[0], rtol=1e-12, atol=1e-12).y[:, -1]
    errors = []
    for steps in (100, 200):
        model = nudgepf.create("model", name, dt=0.2 / steps, noise=0)
        end = model.advance(start, np.ones((1, steps, model.noise_size)))
        errors.append(np.abs(end[0] - exact).max())
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)


@pytest.mark.parametrize("name", EQUATIONS)
def test_noise_is_added_after_each_step(name):
    model = nudgepf.create("model", name, noise=3.0, dt=0.04)
    draws = nudgepf.Draws(0, 2)
    start, noise = model.sample_prior(draws), draws.normal(1, model.noise_size)
    assert_allclose(
        model.advance(start, noise) - model.advance(start, 0 * noise), 0.6 * noise[:, 0]
    )


def test_sensors_read_the_chosen_variables():
    model = nudgepf.create("model", "lorenz-96", variables=6, sensors=[4, 1])
    assert_array_equal(model.observe(10.0 * np.arange(6)[None]), [[40, 10]])
    assert_array_equal(model.sensor_coordinates, [[4], [1]])


def test_the_prior_can_be_given():
    model = nudgepf.create("model", "lorenz-63", prior_mean=[1, 2, 3], prior_variance=4)
    normals = nudgepf.Draws(0, 5).normal(3)
    assert_allclose(model.sample_prior(nudgepf.Draws(0, 5)), [1, 2, 3] + 2 * normals)


def test_a_blow_up_is_nan_and_stays_in_its_row():
    model = nudgepf.create("model", "lorenz-63")
    end = model.advance(np.array([[1e200, 1, 1], [1, 1, 1]]), np.zeros((2, 3, 3)))
    assert np.isnan(end[0]).all() and np.isfinite(end[1]).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sensors": [3]}, "model.sensors names variable 3"),
        ({"sensors": [-1]}, "model.sensors names variable -1"),
        ({"sensors": []}, "sensors"),
        ({"prior_mean": [1, 2]}, "model.prior_mean has 2 values"),
        ({"noise": -1}, "noise"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        nudgepf.create("model", "lorenz-63", **parameters)


def run_without_noise(method):
    model = nudgepf.create("model", "lorenz-63", noise=0)
    run = nudgepf.Assimilation(model, method, size=30, variance=50.0)
    run.assimilate(0.02, run.ensemble.state[0])


@pytest.mark.parametrize("method", ["bootstrap", "temper-jitter", "nudge", "guided"])
def test_a_particle_filter_warns_that_it_must_degenerate_without_noise(method):
    with pytest.warns(nudgepf.NudgepfWarning, match="must degenerate"):
        run_without_noise(method)


@pytest.mark.filterwarnings("error")
def test_the_etkf_needs_no_noise():
    run_without_noise("etkf")


def test_a_particle_filter_beats_the_etkf_on_the_noisy_preset():
    found, baseline = (
        nudgepf.run("lorenz-63-noisy", {"filter.name": name})["state_rmse"]
        for name in ("guided", "etkf")
    )
    assert found < 0.9 * baseline
