"""Steps of several solves."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, fd, stage
from support import spdes
from support.commands import succeeds
from support.spdes import CELLS, build, inputs

EXAMPLE = Path(__file__).parents[2] / "examples" / "firedrake_euler.py"
EULER = runpy.run_path(str(EXAMPLE))
TWIN = "[twin]\nwindows = 2\nsteps = 2\n[observations]\nvariance = 1\n[filter]\nname = 'nudge'\n"


def test_smoothing_stages_in_the_step_the_start_and_a_sensor_against_matrices():
    mesh = fd.PeriodicUnitIntervalMesh(CELLS, comm=fd.COMM_SELF)
    space = fd.FunctionSpace(mesh, "CG", 1)

    def smoothed(field, times=1):
        for _ in range(times):
            field = stage(space, lambda u, v: ((u - field) * v + 0.1 * u.dx(0) * v.dx(0)) * fd.dx)  # noqa: B023
        return field

    def step(new, old, noise, v, time):
        return (new - smoothed(old) - smoothed(noise, 3)) * v * fd.dx

    sensors = [AtPoints([0.25], smoothed)]
    fields = {"dt": 1, "step": step, "sensors": sensors, "start": smoothed}
    model = build(lambda _: SPDE(space=space, noise_space=space, **fields))

    eye = np.eye(CELLS)
    neighbours = np.roll(eye, 1, axis=0) + np.roll(eye, -1, axis=0)
    mass, stiffness = (4 * eye + neighbours) / 6 / CELLS, (2 * eye - neighbours) * CELLS
    once = np.linalg.solve(mass + 0.1 * stiffness, mass)
    thrice = once @ once @ once
    state, noise = inputs(model, count=1, steps=2)
    assert model.state_size == CELLS
    assert_allclose(state[0], once @ nudgepf.Draws(0, 1).normal(CELLS)[0], atol=1e-13)
    end = once @ (once @ state[0] + thrice @ noise[0, 0]) + thrice @ noise[0, 1]
    window = model.linearise(state, noise)
    assert_allclose(window.state[0], end, atol=1e-13)
    assert_allclose(window.observed[0], once[2] @ end, atol=1e-13)
    gradient = [once[2] @ once @ thrice, once[2] @ thrice]
    assert_allclose(window.pull_back(np.ones((1, 1, 1)))[0, 0], gradient, atol=1e-13)


def with_stage(make):
    """`heat`, with the stage that `make(space, new, old)` gives in place of its noise."""
    spde = spdes.heat(fd.COMM_SELF)

    def step(new, old, noise, v, time):
        return spde.step(new, old, make(spde.space, new, old), v, time)

    return build(lambda _: spde, step=step, spin_up=0)


def copy_of(field):
    return lambda u, v: (u - field) * v * fd.dx


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda V, new, old: stage(V, copy_of(new)), "Stage 1 uses `new`"),
        (lambda V, new, old: fd.interpolate(new, V), "fd.interpolate uses `new`"),
        (lambda V, new, old: stage(V, lambda u, v: u * v * fd.dx == 0), "return a residual"),
        (lambda V, new, old: stage(V, lambda u, v: old * v * fd.dx), "not involve its unknown"),
        (lambda V, new, old: stage(V, copy_of(old), guess=1.0), "Function in its own space"),
        (
            lambda V, new, old: stage(V, lambda u, v: (u.dx(0) * v.dx(0) - old * v) * fd.dx),
            "up to a constant",
        ),
        (
            lambda V, new, old: stage(V, copy_of(old), boundary=fd.DirichletBC(V, old, 1)),
            "cannot take its value from the state",
        ),
    ],
)
def test_a_faulty_stage(make, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        with_stage(make)


def test_a_stage_starts_from_its_guess_and_gives_nan_if_it_fails():
    def root(sign):
        def make(space, new, old):
            guess = fd.Function(space).assign(sign)
            return stage(space, lambda u, v: (u**2 - 4 - old) * v * fd.dx, guess=guess)

        return make

    state, noise = np.outer([0, -9, 0], np.ones(CELLS + 1)), np.zeros((3, 1, CELLS))
    for sign in (1, -1):
        end = with_stage(root(sign)).advance(state, noise)
        expected = build(spdes.heat).advance(state, noise + 2 * sign)
        assert np.isnan(end[1]).all()
        assert_allclose(end[::2], expected[::2], atol=1e-12)


def test_the_euler_example_keeps_the_contract_as_a_model_in_one_file(tmp_path):
    experiment = tmp_path / "experiment.toml"
    experiment.write_text(f"[model]\nname = '{EXAMPLE}:euler'\ncells = 4\nsensors = 2\n{TWIN}")
    succeeds("check-model", experiment)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
def test_filters_track_a_twin_of_the_euler_example():
    model = EULER["euler"](EULER["EulerParameters"]())
    errors = EULER["twin"](model, ["nudge", "local-guided"])
    assert max(errors["nudge"], errors["local-guided"]) < 0.7 * errors["free"]
