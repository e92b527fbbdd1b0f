"""The sks model gives the right answers: against Firedrake's window and a dense solver."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import nudgepf
import nudgepf_sks
from nudgepf_sks.binding import CHOICE_VARIABLE, supported_instructions

WINDOW = json.loads((Path(__file__).parent.parent / "data" / "sks-window.json").read_text())
OTHER = {
    "length": 3.0,
    "alpha": 0.05,
    "beta": 0.7,
    "gamma": -1.3,
    "noise": 1.5,
    "penalty": 8.0,
    "dt": 0.02,
    "sensors": [0.0, 0.31, 2.999, -0.4, 7.1],
}


def sks(**parameters):
    return nudgepf.create("model", "sks", **parameters)


@pytest.fixture(params=supported_instructions())
def every_instruction_set(request, monkeypatch):
    monkeypatch.setenv(CHOICE_VARIABLE, request.param)


class Dense:
    """The weak form as written: nodal basis, Gauss quadrature, dense matrices."""

    def __init__(self, cells, length, alpha, beta, gamma, noise, penalty, dt, sensors):
        self.cells, self.h, self.advection = cells, length / cells, gamma * dt / 2
        h, each = self.h, np.arange(cells)
        points, weights = np.polynomial.legendre.leggauss(3)
        places = np.repeat(each, 3), np.tile((points + 1) / 2, cells)
        self.weights = np.tile(weights * h / 2, cells)[:, None]
        self.value, self.slope, curvature = (self.basis(*places, order) for order in range(3))
        jump = self.basis(each, 0, 1) - self.basis(each - 1, 1, 1)
        mean = (self.basis(each, 0, 2) + self.basis(each - 1, 1, 2)) / 2
        bending = curvature.T @ (self.weights * curvature)
        bending += jump.T @ mean + mean.T @ jump + penalty / h * jump.T @ jump
        self.mass = self.value.T @ (self.weights * self.value)
        self.linear = dt * (alpha * bending - beta * self.slope.T @ (self.weights * self.slope))
        integrals = (self.weights * self.value).reshape(cells, 3, -1).sum(axis=1)
        self.forcing = noise * np.sqrt(dt / h) * integrals.T
        whole, part = np.divmod(np.array(sensors) / h, 1)
        self.sensors = self.basis(whole.astype(int), part, 0)

    def basis(self, cells, offsets, order):
        matrix = np.zeros((len(cells), 2 * self.cells))
        for node, coefficients in enumerate([(1, -3, 2), (0, 4, -4), (0, -1, 2)]):
            values = np.polynomial.Polynomial(coefficients).deriv(order)(offsets) / self.h**order
            matrix[np.arange(len(cells)), (2 * cells + node) % (2 * self.cells)] += values
        return matrix

    def step(self, start, noise):
        end = start.copy()
        for _ in range(30):
            middle = (start + end) / 2
            values = (self.value @ middle)[:, None]
            transport = self.advection * self.slope.T @ (self.weights * values * self.value)
            residual = self.mass @ (end - start) + (self.linear - transport) @ middle
            jacobian = self.mass + self.linear / 2 - transport
            change = np.linalg.solve(jacobian, residual - self.forcing @ noise)
            end -= change
            if np.abs(change).max() < 1e-9:
                return end, jacobian
        raise AssertionError("the dense solver did not converge")

    def window(self, state, noise):
        """The end state, and the derivative of the readings in the noise, by tangents."""
        tangent = np.zeros((len(state), *noise.shape))
        for step, kick in enumerate(noise):
            state, jacobian = self.step(state, kick)
            driven = np.tensordot(2 * self.mass - jacobian, tangent, 1)
            driven[:, step] += self.forcing
            tangent = np.tensordot(np.linalg.inv(jacobian), driven, 1)
        return state, np.tensordot(self.sensors, tangent, 1)


def assert_matches_dense(parameters, state, noise):
    model, dense = sks(**parameters), Dense(**parameters)
    found = model.linearise(state, noise)
    jacobians = found.pull_back(np.tile(np.eye(model.sensor_count), (len(state), 1, 1)))
    for particle in range(len(state)):
        end, jacobian = dense.window(state[particle], noise[particle])
        np.testing.assert_allclose(found.state[particle], end, rtol=0, atol=3e-9)
        np.testing.assert_allclose(found.observed[particle], dense.sensors @ end, rtol=0, atol=3e-9)
        np.testing.assert_allclose(jacobians[particle], jacobian, rtol=0, atol=1e-9)


@pytest.mark.usefixtures("every_instruction_set")
def test_matches_the_window_from_firedrake():
    found = sks(**WINDOW["model"]).linearise(np.array([WINDOW["start"]]), [WINDOW["noise"]])
    misfit = (found.observed - WINDOW["y"]) / WINDOW["variance"]
    gradient = found.pull_back(misfit[:, None])[0, 0]
    np.testing.assert_allclose(found.state[0], WINDOW["end"], rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.observed[0], WINDOW["observed"], rtol=0, atol=1e-9)
    np.testing.assert_allclose(gradient, WINDOW["gradient"], rtol=0, atol=1e-9)


def test_the_defaults_are_the_papers():
    state, noise = np.array([WINDOW["start"]]), np.array([WINDOW["noise"]])
    observed = sks().linearise(state, noise).observed
    np.testing.assert_allclose(observed[0], WINDOW["observed"], rtol=0, atol=1e-9)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("cells", [1, 2, 3, 4, 5, 7, 8, 9, 16, 37])
def test_matches_a_dense_solver_on_any_mesh(cells):
    random = np.random.default_rng(cells)
    state, noise = 1 + random.normal(size=(9, 2 * cells)), random.normal(size=(9, 3, cells))
    assert_matches_dense(OTHER | {"cells": cells}, state, noise)


@pytest.mark.parametrize(
    ("changes", "shift", "amplitude"),
    [
        ({}, 30, 1),
        ({}, -300, 1),
        ({}, 0, 20),
        ({"dt": 0.05}, 0, 1),
        ({"gamma": 0.0}, 0, 1),
        ({"alpha": 0.0, "beta": -0.5}, 0, 1),
        ({"length": 400.0, "alpha": 1.0, "beta": 1.0}, 0, 1),
    ],
)
def test_matches_a_dense_solver_in_hard_cases(changes, shift, amplitude):
    state, noise = np.array([WINDOW["start"]]) + shift, amplitude * np.array([WINDOW["noise"]])
    assert_matches_dense(WINDOW["model"] | changes, state, noise[:, :3])


@pytest.mark.parametrize("cells", [100, 1000])
def test_taylor_remainders_are_second_order(cells):
    model, random = sks(cells=cells), np.random.default_rng(1)
    state = model.sample_prior(nudgepf.Draws(1, 3))
    noise, direction = random.normal(size=(2, 3, 5, cells))
    weights = random.normal(size=(3, 10))
    base = model.linearise(state, noise)
    slope = (base.pull_back(weights[:, None])[:, 0] * direction).sum(axis=(1, 2))
    remainders = []
    for size in 0.02 / 2 ** np.arange(4):
        change = model.observe(model.advance(state, noise + size * direction)) - base.observed
        remainders.append(np.abs((weights * change).sum(axis=1) - size * slope))
    np.testing.assert_allclose(-np.diff(np.log2(remainders), axis=0), 2, atol=0.1)


def test_converges_at_second_order_under_mesh_refinement():
    """Each mesh is driven by the same noise field, and the finest tests the round-off floor."""
    coarse_noise = np.random.default_rng(2).normal(size=(1, 10, 25))

    def readings(split):
        model = sks(cells=25 * split, sensors=25)
        state = 3 * np.sin(np.pi * model.coordinates.T / 2) + np.cos(np.pi * model.coordinates.T)
        noise = np.repeat(coarse_noise, split, axis=-1) / np.sqrt(split)
        return model.observe(model.advance(state, noise))

    finest = readings(128)
    errors = [np.abs(readings(split) - finest).max() for split in (2, 4, 8, 16)]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.2)


def test_a_wave_grows_at_the_equations_own_rate():
    model, number = sks(cells=400, gamma=0.0, noise=0.0, dt=0.001), 3 * np.pi / 2
    wave = np.sin(number * model.coordinates.T)
    end = model.advance(wave, np.ones((1, 100, 400)))
    growth = np.exp(0.1 * (1.1 * number**2 - 0.03 * number**4))
    np.testing.assert_allclose(end, growth * wave, atol=2e-3)
    assert not model.stochastic


def test_zero_stays_zero():
    assert not sks().advance(np.zeros((1, 200)), np.zeros((1, 2, 100))).any()


def test_the_prior_is_200_noisy_steps_from_the_papers_profile():
    model, draws = sks(cells=20, length=32.0, alpha=1.0), nudgepf.Draws(3, 4)
    x = model.coordinates[:, 0]
    profile = 0.2 / np.cosh(x - 403 / 15) + 0.5 / np.cosh(x - 203 / 15)
    noise = np.concatenate([draws.normal(5, 20) for _ in range(40)], axis=1)
    prior = model.sample_prior(nudgepf.Draws(3, 4))
    np.testing.assert_allclose(prior, model.advance(np.tile(profile, (4, 1)), noise), atol=1e-9)
    np.testing.assert_array_equal(model.sample_prior(nudgepf.Draws(3, 2, first=2)), prior[2:])


def test_sizes_and_coordinates():
    model = sks(cells=4, length=2.0, sensors=[-0.5, 0.1, 2.0])
    assert (model.state_size, model.noise_size, model.sensor_count) == (8, 4, 3)
    assert model.stochastic
    np.testing.assert_allclose(model.coordinates, np.arange(8)[:, None] / 4)
    np.testing.assert_allclose(model.sensor_coordinates, [[1.5], [0.1], [0.0]])
    np.testing.assert_allclose(sks(sensors=4).sensor_coordinates[:, 0], [0, 1, 2, 3])


@pytest.mark.parametrize(
    "bad", [{"cells": 0}, {"sensors": 0}, {"sensors": []}, {"dt": 0}, {"sensors": [np.inf]}]
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(nudgepf.NudgepfError, match=next(iter(bad))):
        sks(**bad)


def test_the_presets_hold_the_papers_set_up():
    presets = {p.name: tomllib.loads(p.path.read_text()) for p in nudgepf_sks.nudgepf_presets()}
    longer = {"cells": 1000, "length": 40.0, "sensors": 100}
    assert presets.pop("sks-long")["model"] == presets["sks-paper"]["model"] | longer
    windows = {name: preset["twin"]["windows"] for name, preset in presets.items()}
    assert windows == {"sks-demo": 200, "sks-paper": 1000}
    for preset in presets.values():
        assert preset["model"] == {"name": "sks"} | WINDOW["model"] | {"sensors": 10}
