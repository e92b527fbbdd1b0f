"""Models from a JAX step. Each case compiles, so they share as much as they can."""

import runpy

import jax.numpy as jnp
import numpy as np
import pytest

import nudgepf
from nudgepf.testing import check_model
from nudgepf_jax import model_from_step
from support.commands import fails, succeeds
from support.installing import new_model_installed
from support.projects import ROOT


@pytest.fixture(scope="module")
def lorenz():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT)
        step = runpy.run_path(str(ROOT / "benchmarks/jax_model.py"))["step"]
    traces = []

    def counted(state, noise):
        traces.append(1)
        return step(state, noise)

    model = model_from_step(counted, dt=0.05, state_size=8, prior=lambda draws: draws.normal(8))
    return model, traces


def test_it_matches_the_numpy_model_and_its_hand_written_adjoint(lorenz):
    ours, draws = nudgepf.create("model", "lorenz-96", variables=8), nudgepf.Draws(1, 100)
    state, noise, cotangents = 3 * draws.normal(8), draws.normal(4, 8), draws.normal(3, 8)
    found, expected = lorenz[0].linearise(state, noise), ours.linearise(state, noise)
    assert found.state == pytest.approx(expected.state, rel=1e-11)
    assert found.pull_back(cotangents) == pytest.approx(expected.pull_back(cotangents), rel=1e-9)


@pytest.mark.filterwarnings("error")
def test_it_keeps_the_contract(lorenz):
    check_model(lorenz[0])


def test_a_particle_has_the_same_bits_anywhere_in_a_batch(lorenz):
    draws = nudgepf.Draws(2, 200)
    state, noise = draws.normal(8), draws.normal(3, 8)
    whole = lorenz[0].advance(state, noise)
    assert (lorenz[0].advance(state[101:], noise[101:]) == whole[101:]).all()


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
def test_the_nudge_compiles_nothing_again(lorenz):
    model, traces = lorenz
    model.linearise(np.ones((1, 8)), np.ones((1, 2, 8))).pull_back(np.ones((1, 1, 8)))
    before = len(traces)
    run = nudgepf.Assimilation(model, "nudge", size=30, variance=1.0)
    assert run.assimilate(0.15, np.ones(8)).adjoint_steps and run.assimilate(0.4, np.ones(8))
    assert len(traces) == before


def test_time_inputs_and_a_nonlinear_sensor():
    model = model_from_step(
        lambda state, noise, time, inputs: state + time * inputs["rain"] + noise,
        dt=1.0,
        state_size=1,
        observe=lambda state: state[0] ** 2,
    )
    model.use_inputs(nudgepf.Inputs([0, 1, 2], {"rain": [5, 7, 11]}))
    found = model.linearise(np.ones((1, 1)), np.zeros((1, 2, 1)), time=1.0)
    assert found.observed.tolist() == [[30.0**2]]
    assert found.pull_back(np.ones((1, 1, 1))).ravel().tolist() == [60.0, 60.0]


SINGLE = np.ones(2, dtype=np.float32)


@pytest.mark.parametrize(
    ("step", "advice"),
    [
        (lambda x, z: np.sin(x) + z, "jax.numpy in place of numpy"),
        (lambda x, z: x if x[0] > 0 else z, "jnp.where"),
        (lambda x, z: x[:1], "returned 1 values"),
        (lambda x, z: x[None], "one flat array"),
        (lambda x, z: (x + z).astype(jnp.float32), "single precision"),
        (lambda x, z: x * SINGLE, "single precision"),
        (lambda x: x, "function of .state, noise."),
    ],
)
def test_a_slip_is_named(step, advice):
    with pytest.raises(nudgepf.NudgepfError, match=advice):
        model_from_step(step, dt=1.0, state_size=2)


def test_new_model_starts_a_package_that_works(here, monkeypatch):
    assert "not both" in fails("new-model", "x", "--jax", "--firedrake")
    monkeypatch.syspath_prepend(new_model_installed(here, "my-jet", "--jax"))
    assert "warning" not in succeeds("check-model", "my-jet")
    summary = nudgepf.run("my-jet-demo", {"filter.name": "guided"})
    assert summary["state_rmse"] == pytest.approx(summary["spread"], rel=0.3)
