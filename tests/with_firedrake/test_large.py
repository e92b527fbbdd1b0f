"""Large problems are solved by a preconditioned iteration. Here small ones are made to be."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_firedrake import equation, preconditioner
from nudgepf_firedrake.jacobian import Jacobian
from support import spdes
from support.spdes import build, inputs

MODELS = {
    "by fields": lambda: nudgepf.create("model", "vorticity-firedrake", cells=8, spin_up=10),
    "one field": lambda: build(spdes.burgers),
    "saddle": lambda: build(spdes.channel),
}


@pytest.fixture
def as_if_large(monkeypatch):
    return lambda: monkeypatch.setattr(equation, "_iterations_per_factorisation", lambda _: 60)


def answers(model, state, noise):
    window = model.linearise(state, noise, 0.3)
    pulled = window.pull_back(np.ones((len(state), 1, model.sensor_count)))
    return np.hstack([window.state, pulled.reshape(len(state), -1)])


@pytest.mark.parametrize("good_rate", [0.5, -1], ids=["incomplete", "from the start"])
@pytest.mark.parametrize("name", MODELS)
def test_it_gives_newtons_answers_whatever_the_batch(name, good_rate, as_if_large, monkeypatch):
    direct = MODELS[name]()
    state, noise = inputs(direct, count=3)
    expected = answers(direct, state, noise)
    as_if_large()
    monkeypatch.setattr(preconditioner, "_GOOD_RATE", good_rate)
    model, fresh = MODELS[name](), MODELS[name]()
    for each in (model, fresh):
        each._stepper._chain._links[-1].solver._jacobian._factors = None  # never factorised again
    found = answers(model, state, noise)
    assert_allclose(found, expected, atol=1e-10, equal_nan=False)
    assert_array_equal(answers(fresh, state[2:], noise[2:]), found[2:])


def test_newton_takes_over_where_the_iteration_is_slow(as_if_large, monkeypatch):
    direct = MODELS["by fields"]()
    state, noise = inputs(direct, count=3)
    state[0] *= 30
    state[1] = 1e200
    expected = answers(direct, state, noise)
    as_if_large()
    monkeypatch.setattr(preconditioner, "_GOOD_RATE", -1)
    model, solves, solve = MODELS["by fields"](), [], Jacobian.solve
    monkeypatch.setattr(Jacobian, "solve", lambda *args: solves.append(1) or solve(*args))
    alone = answers(model, state[2:], noise[2:])
    assert not solves
    answers(model, state[:1], noise[:1])
    assert solves
    found = answers(model, state, noise)
    assert_allclose(found[::2], expected[::2], atol=1e-8, equal_nan=False)
    assert np.isnan(found[1]).all()
    assert_array_equal(found[2:], alone)
