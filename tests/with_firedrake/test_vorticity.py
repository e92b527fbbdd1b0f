"""`vorticity-firedrake` against exact flows, and under the nudge."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from support.spdes import inputs, taylor_orders

CALM = {"forcing": 0.0, "noise": 0.0, "drag": 0.0, "modes": 1}


def create(**parameters):
    return nudgepf.create("model", "vorticity-firedrake", **parameters)


def flow(model, *waves):
    """The state whose stream function is a sum of a sin kx sin my, for each (a, k, m)."""
    x, y = model.coordinates[model.fields["vorticity"]].T
    return sum(np.outer([k * k + m * m, 1], a * np.sin(k * x) * np.sin(m * y)) for a, k, m in waves)


def run(model, start, steps):
    end = model.advance(start.reshape(1, -1), np.zeros((1, steps, model.noise_size)))
    return end.reshape(2, -1)


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def orders(errors):
    return np.array([np.log2(coarse / fine) for coarse, fine in pairwise(errors)])


def test_a_taylor_green_vortex_decays_with_second_order_in_space():
    errors = []
    for cells in (12, 24, 48):
        model = create(**CALM, cells=cells, viscosity=0.05, dt=0.02)
        vortex = flow(model, (0.3, 2, 2))
        errors.append(rms(run(model, vortex, 25) - vortex * np.exp(-8 * 0.05 * 0.5), axis=1))
    assert_allclose(orders(errors), 2, atol=0.2)


def test_a_taylor_green_vortex_decays_with_second_order_in_time():
    errors = []
    for steps in (4, 8, 16):
        model = create(**CALM | {"drag": 0.4}, cells=16, degree=3, viscosity=0.5, dt=1 / steps)
        vortex = flow(model, (1, 1, 1))
        errors.append(rms(run(model, vortex, steps) - vortex * np.exp(-1.4), axis=1))
    assert_allclose(orders(errors), 2, atol=0.05)


def test_two_waves_advect_each_other():
    """A Taylor-Green vortex does not advect itself, so it says nothing of this term."""
    model = create(**CALM, cells=16, degree=3, viscosity=0.0, dt=1e-4)
    x, y = model.coordinates[model.fields["vorticity"]].T
    start = flow(model, (1, 1, 1), (1, 2, 1))
    # For ψ = a + b with ω = 2a + 5b, ω_t = ψ_x ω_y − ψ_y ω_x = 3 (a_x b_y − a_y b_x).
    exact = 1.5 * np.sin(2 * y) * (np.cos(x) * np.sin(2 * x) - 2 * np.sin(x) * np.cos(2 * x))
    assert rms((run(model, start, 1) - start)[0] / model.dt - exact) < 0.01 * rms(exact)


def test_the_noise_has_its_stated_size_and_spectrum():
    model = create(**CALM | {"noise": 0.7, "modes": 3}, cells=24, viscosity=0.0, dt=1e-4)
    kicks = model.advance(np.zeros((9, model.state_size)), np.eye(9)[:, None])
    powers = np.sum(kicks[:, model.fields["vorticity"]] ** 2, axis=1) / 24**2 / model.dt
    spectrum = np.exp(-np.add.outer([1, 4, 9], [1, 4, 9]).ravel() * 0.4**2 / 2)
    assert_allclose(powers, 0.7**2 * spectrum / spectrum.sum(), rtol=1e-6)


def enstrophy(omega):
    """½ ∫ ω² for linear elements, but for a constant factor: each node has six neighbours."""
    field = omega.reshape(2 * [round(np.sqrt(omega.size))])
    edges = field[1:] * field[:-1], field[:, 1:] * field[:, :-1], field[1:, :-1] * field[:-1, 1:]
    return 3 * np.sum(field**2) + sum(products.sum() for products in edges)


def test_transport_noise_conserves_enstrophy():
    model = create(**CALM | {"noise": 0.1, "modes": 3}, viscosity=0.0, noise_kind="transport")
    start = flow(model, (0.1, 1, 1), (0.1, 2, 3))
    noise = nudgepf.Draws(0, 1).normal(20, model.noise_size)
    stirred = model.advance(start.reshape(1, -1), noise).reshape(2, -1)[0]
    assert rms(stirred - run(model, start, 20)[0]) > 0.3 * rms(start[0])
    assert_allclose(enstrophy(stirred), enstrophy(start[0]), rtol=1e-11)


def test_transport_noise_is_a_stream_function_of_its_stated_size():
    options = {"cells": 12, "degree": 3, "viscosity": 0.0, "dt": 1e-8, "noise_kind": "transport"}
    model = create(**CALM | {"noise": 0.7}, **options)
    x, y = model.coordinates[model.fields["vorticity"]].T
    start = flow(model, (0.2, 2, 1))
    kick = model.advance(start.reshape(1, -1), np.ones((1, 1, 1))).reshape(2, -1) - start
    # dω = dW_x ω_y − dW_y ω_x, for ω = sin 2x sin y and dW = 0.7 √dt · 2 sin x sin y.
    exact = 0.7 * np.sin(2 * y) * (np.cos(x) * np.sin(2 * x) - 2 * np.sin(x) * np.cos(2 * x))
    assert rms(kick[0] / np.sqrt(model.dt) - exact) < 0.01 * rms(exact)


def test_the_forcing_has_its_stated_waves():
    model = create(**CALM | {"forcing": 3.0}, forcing_waves=[4, 1], viscosity=0.0, dt=1e-4)
    x, y = model.coordinates[model.fields["vorticity"]].T
    end = run(model, np.zeros(model.state_size), 1)[0]
    assert_allclose(end / model.dt, 3 * np.sin(4 * x) * np.sin(y), atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"reads": "stream_function"}, {"noise_kind": "transport", "noise": 0.1}],
    ids=["vorticity", "stream function", "transport"],
)
def test_taylor_test_on_every_replay(options):
    model = create(cells=8, **options)
    for seed, time in enumerate([0.0, 0.3, 9.0]):
        assert_allclose(taylor_orders(model, *inputs(model, 1, 4, seed), time), 2, atol=0.1)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
def test_the_nudge_tracks_a_twin_far_better_than_a_free_ensemble():
    model, draws = create(cells=8, modes=4), nudgepf.Draws(1, 1, purpose="truth")
    truth = model.sample_prior(draws)
    options = {"size": 16, "variance": 0.04, "start": truth, "innovations": False}
    nudged, free = (nudgepf.Assimilation(model, "nudge", **options) for _ in range(2))
    errors = []
    for window in range(20):
        truth = model.advance(truth, draws.normal(2, model.noise_size))
        reading, time = model.observe(truth) + 0.2 * draws.normal(16), 0.2 * (window + 1)
        means = [nudged.assimilate(time, reading[0]).mean, free.forecast(time).mean]
        errors.append(rms(means - truth, axis=1))
    with_readings, without = np.mean(errors[10:], axis=0)
    assert with_readings < 0.5 * without
