"""A long ring, stepped as overlapping stretches, agrees with the same ring solved whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_sks import SksParameters
from nudgepf_sks.kernel import Kernel
from nudgepf_sks.model import Sks


def case(count, **parameters):
    parameters = SksParameters(sensors=[0.0, 0.33, 24.99, 25.02, -0.01], **parameters)
    model, random = Sks(parameters), np.random.default_rng(0)
    waves = 2 * np.pi * model.coordinates[:, 0]
    state = 10 * np.sin(waves + random.uniform(0, 6, (count, 1))) + 5 * np.cos(waves / 25)
    return parameters, model, state, random.normal(size=(count, 3, model.noise_size))


@pytest.mark.parametrize(
    "parameters",
    [
        {"cells": 5003, "length": 200.0},
        {"cells": 9001, "length": 3000.0},
        {"cells": 5000, "length": 200.0, "alpha": 0.01, "beta": 0.4, "dt": 0.004},
    ],
)
def test_states_and_gradients_agree_with_the_whole_ring(parameters):
    parameters, model, state, noise = case(2, **parameters)
    assert model._stretches
    whole = Kernel(parameters, model.sensor_coordinates[:, 0])
    end, tape = whole.advance(state, noise, record=True)
    found, cotangents = model.linearise(state, noise), np.cos(np.arange(50.0)).reshape(2, 5, 5)
    assert_allclose(found.state, end, rtol=0, atol=1e-8, equal_nan=False)
    assert_allclose(found.pull_back(cotangents), whole.pull_back(tape, cotangents), atol=1e-9)
    assert_array_equal(found.state, model.advance(state, noise))


def test_a_particle_depends_on_no_other_and_fails_whole(monkeypatch):
    _, model, state, noise = case(4, cells=5003, length=200.0)
    state[1, 4000] = 1e200
    end = model.advance(state, noise)
    assert np.isnan(end[1]).all() and np.isfinite(end[[0, 2, 3]]).all()
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    model = case(4, cells=5003, length=200.0)[1]
    assert_array_equal(model.advance(state[1:], noise[1:]), end[1:])
    assert model.advance(state[:0], noise[:0]).shape == (0, model.state_size)
    assert_array_equal(model.advance(state, noise[:, :0]), state)


def test_a_short_or_finely_meshed_ring_is_solved_whole():
    for parameters in ({}, {"cells": 5000}):
        assert nudgepf.create("model", "sks", **parameters)._stretches is None
