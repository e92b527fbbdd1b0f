"""The toolkit keeps the model contract for every kind of space, noise and sensor."""

from functools import cache

import firedrake.adjoint  # noqa: F401 (it teaches pyadjoint about Firedrake)
import numpy as np
import pyadjoint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nudgepf import Draws
from nudgepf_firedrake import fd
from support import spdes
from support.spdes import build, inputs, taylor_orders

NONLINEAR = [spdes.burgers, spdes.channel, spdes.transport, spdes.fluxes, spdes.staged]
ALL = [spdes.heat, *NONLINEAR]
model_of = cache(build)


@pytest.mark.parametrize("spde", NONLINEAR)
def test_taylor_test_on_every_replay(spde):
    model = model_of(spde)
    for seed, time in enumerate([0.0, 0.7, -0.2]):
        assert_allclose(taylor_orders(model, *inputs(model, seed=seed), time), 2, atol=0.1)


def test_steps_and_gradient_equal_those_of_firedrakes_own_solver_and_tape():
    spde, model = spdes.burgers(fd.COMM_SELF), model_of(spdes.burgers)
    state, noise = inputs(model, count=1)

    def order(space):
        places = fd.Function(space).interpolate(fd.SpatialCoordinate(space.mesh())).dat.data_ro
        return np.lexsort([places[:, 1].round(9), places[:, 0].round(9) % 1])

    nodes, cells = order(spde.space), order(spde.noise_space)
    old, kicks = fd.Function(spde.space), [fd.Function(spde.noise_space) for _ in noise[0]]
    old.dat.data[nodes] = state.reshape(2, -1).T
    for kick, numbers in zip(kicks, noise[0], strict=True):
        kick.dat.data[cells] = numbers.reshape(2, -1).T

    with pyadjoint.set_working_tape(), pyadjoint.stop_annotating():
        pyadjoint.continue_annotation()
        for number, kick in enumerate(kicks):
            new, time = fd.Function(spde.space), 0.4 + number * spde.dt
            form = spde.step(new, old, kick, fd.TestFunction(spde.space), fd.Constant(time))
            options = {"snes_rtol": 1e-12, "snes_stol": 0}
            walls = spde.boundary(fd.Constant(time + spde.dt))
            fd.solve(form == 0, new, bcs=walls, solver_parameters=options)
            old = new
        energy = fd.assemble(fd.dot(old, old) * fd.dx)
        gradient = pyadjoint.compute_derivative(energy, [pyadjoint.Control(k) for k in kicks])

    window = model.linearise(state, noise, 0.4)
    assert_allclose(window.state[0], old.dat.data_ro[nodes].T.ravel(), atol=1e-7)
    assert_allclose(window.observed[0, 2], float(energy), atol=1e-7)
    expected = [part.dat.data_ro[cells].T.ravel() for part in gradient]
    assert_allclose(window.pull_back(np.eye(4)[None])[0, 2], expected, atol=1e-7)


@pytest.mark.parametrize("spde", ALL)
def test_a_particle_depends_on_neither_its_batch_nor_earlier_calls(spde):
    model = model_of(spde)
    state, noise = inputs(model, count=3)
    kept = state.copy(), noise.copy()
    cotangents = np.random.default_rng(0).normal(size=(3, 2, model.sensor_count))
    window = model.linearise(state, noise, 0.5)
    pulled = window.pull_back(cotangents)

    alone = build(spde).linearise(state[2:], noise[2:], 0.5)
    assert_array_equal(alone.state, window.state[2:])
    assert_array_equal(alone.pull_back(cotangents[2:, 1:]), pulled[2:, 1:])
    assert_array_equal(model.advance(state, noise, 0.5), window.state)
    assert_array_equal(model.observe(window.state), window.observed)
    model.linearise(window.state, -noise, 2.0).pull_back(cotangents)
    assert_array_equal(window.pull_back(cotangents), pulled)
    assert_array_equal(state, kept[0])
    assert_array_equal(noise, kept[1])


@pytest.mark.parametrize("spde", [spdes.heat, spdes.burgers])
@pytest.mark.parametrize(("count", "steps", "cotangents"), [(0, 2, 1), (2, 0, 1), (2, 2, 0)])
def test_empty_batches_and_windows(spde, count, steps, cotangents):
    model = model_of(spde)
    state, noise = inputs(model, count, steps)
    window = model.linearise(state, noise)
    assert window.state.shape == model.advance(state, noise).shape == (count, model.state_size)
    assert window.observed.shape == model.observe(state).shape == (count, model.sensor_count)
    pulled = window.pull_back(np.ones((count, cotangents, model.sensor_count)))
    assert pulled.shape == (count, cotangents, steps, model.noise_size)


@pytest.mark.parametrize(
    "solver",
    [{}, {"pc_factor_mat_solver_type": "mumps"}, {"ksp_type": "gmres", "pc_type": "ilu"}],
    ids=["petsc", "mumps", "gmres"],
)
@pytest.mark.parametrize("bad", [50.0, -5.0, 1e200, np.inf, np.nan])
def test_a_failed_solve_gives_nan_and_spares_the_next_particle(solver, bad):
    model = build(spdes.runaway, linear_solver=solver)
    state, noise = inputs(model, count=3)
    noise *= 0.1
    cotangents = np.ones((3, 1, model.sensor_count))
    before = model.linearise(state, noise)
    expected = [before.state, before.observed, before.pull_back(cotangents)]
    state[1] = bad
    window = model.linearise(state, noise)
    found = [window.state, window.observed, window.pull_back(cotangents)]
    for array, sound in zip(found, expected, strict=True):
        assert np.isnan(array[1]).all() and np.isfinite(sound).all()
        assert_array_equal(array[::2], sound[::2])
    assert_array_equal(model.advance(state, noise), window.state)


@pytest.mark.parametrize(
    ("spde", "solver"),
    [
        (spdes.burgers, {"ksp_type": "gmres", "pc_type": "gamg"}),
        (spdes.fluxes, {"ksp_type": "gmres", "pc_type": "fieldsplit", "fieldsplit_pc_type": "lu"}),
    ],
)
def test_iterative_solvers_give_the_direct_answer(spde, solver):
    models = model_of(spde), build(spde, linear_solver=solver)
    direct, iterative = (model.linearise(*inputs(model)) for model in models)
    cotangents = np.ones((2, 1, models[0].sensor_count))
    assert_allclose(iterative.state, direct.state, atol=1e-9)
    assert_allclose(iterative.pull_back(cotangents), direct.pull_back(cotangents), atol=1e-9)


def test_files_list_components_in_turn_and_points_in_order():
    model = model_of(spdes.channel)
    assert {name: len(entries) for name, entries in model.fields.items()} == {
        "u0_0": 49,
        "u0_1": 49,
        "u1": 16,
    }
    for entries, side in zip(model.fields.values(), [7, 7, 4], strict=True):
        line = np.linspace(0, 1, side)
        assert_allclose(
            model.coordinates[entries], [(x, y) for x in line for y in line], atol=1e-14
        )
    assert model.owned is None
    assert model_of(spdes.heat).fields is None


def test_sensors_read_what_they_are_given():
    model = model_of(spdes.burgers)
    y = model.coordinates[model.fields["velocity_0"], 1]
    state = np.concatenate([y**2, np.ones_like(y)])
    assert_allclose(model.observe(state[None]), [[2.01, 2.36, 1.2, 0]], atol=1e-12)
    places = [(0.9, 0.1), (0.1, 0.6), (np.nan, np.nan), (0.4, 0.4)]
    assert_array_equal(model.sensor_coordinates, places)


def test_a_random_start_takes_one_draw_in_file_order():
    model = model_of(spdes.transport)
    assert_allclose(model.sample_prior(Draws(3, 2)), 2 + Draws(3, 2).normal(12))
    assert_allclose(model.coordinates[:, 0], (np.arange(12) + 1) // 2 / 6, atol=1e-14)


def test_a_step_without_noise_is_not_stochastic():
    model = build(spdes.heat, step=lambda new, old, noise, v, time: (new - old / 2) * v * fd.dx)
    pulled = model.linearise(*inputs(model)).pull_back(np.ones((2, 1, 3)))
    assert model_of(spdes.heat).stochastic and not model.stochastic and not pulled.any()


def test_a_tape_of_the_users_own_is_left_alone():
    with pyadjoint.set_working_tape() as tape, pyadjoint.stop_annotating():
        pyadjoint.continue_annotation()
        model = build(spdes.burgers)
        model.linearise(*inputs(model)).pull_back(np.ones((2, 1, 4)))
        assert pyadjoint.annotate_tape() and pyadjoint.get_working_tape() is tape
        assert not len(tape.get_blocks())
