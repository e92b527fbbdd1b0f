"""A wrapped loop gives the loop's own answers, as a pure function with a right gradient."""

import gc
import re
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pyadjoint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf.testing import check_model
from nudgepf_firedrake import fd
from support import loops
from support.firedrake_runs import finish, python
from support.spdes import inputs, taylor_orders

built = cache(loops.build)


def all_of(window):
    return window.state, window.pull_back(np.ones((len(window.state), 1, window.observed.shape[1])))


def test_a_window_is_the_loop_left_to_itself():
    loop, model = loops.burning(fd.COMM_SELF), built(loops.burning)
    start, noise = inputs(model, count=1)
    nodes, cells = (
        np.argsort(fd.Function(space).interpolate(fd.SpatialCoordinate(space.mesh())[0]).dat.data)
        for space in (loop.state.function_space(), loop.noise.function_space())
    )
    for fuel, numbers in zip([1.0, 2.0, 0.5], noise[0], strict=True):
        loop.inputs["fuel"].assign(fuel)
        loop.noise.dat.data[cells] = numbers
        loop.step()
    assert_allclose(model.advance(start, noise)[0], loop.state.dat.data[nodes], atol=1e-14)


@pytest.mark.parametrize("describe", loops.ALL)
def test_the_gradient_is_right_at_any_time(describe):
    model = built(describe)
    for seed, time in enumerate([0.0, 0.7]):
        assert_allclose(taylor_orders(model, *inputs(model, 1, 3, seed), time), 2, atol=0.1)


@pytest.mark.parametrize("describe", loops.ALL)
def test_a_particle_keeps_its_bits_after_others_and_after_failures(describe):
    model = built(describe)
    start, noise = inputs(model, count=4, steps=2)
    alone = model.linearise(start[3:], noise[3:])
    expected = all_of(alone)
    start[1], start[2] = np.nan, start[2] + 1e150
    with_others = all_of(model.linearise(start, noise))
    for found, later, wanted in zip(with_others, all_of(alone), expected, strict=True):
        assert np.isnan(found[1:3]).all() and np.isfinite(found[0]).all()
        assert_array_equal(found[3:], wanted)
        assert_array_equal(later, wanted)


def test_a_solve_that_does_not_converge_gives_nan():
    model = built(loops.burning)
    start, noise = inputs(model, steps=1)
    start[0] += 50
    end = model.advance(start, noise)
    assert np.isnan(end[0]).all() and np.isfinite(end[1]).all()


@pytest.mark.filterwarnings("error")
def test_it_keeps_the_contract():
    check_model(built(loops.burning), steps=2)


def test_memory_stays_flat():
    model = built(loops.burning)
    start, noise = inputs(model, count=1, steps=2)
    kinds = fd.Function | fd.Cofunction | fd.Constant | fd.Form | pyadjoint.Block

    def alive_after(windows):
        for _ in range(windows):
            all_of(model.linearise(start, noise))
        gc.collect()
        return sum(issubclass(type(item), kinds) for item in gc.get_objects())

    assert alive_after(2) >= alive_after(5)


def test_the_users_own_tape_is_left_alone():
    model = built(loops.burning)
    start, noise = inputs(model, count=1, steps=1)
    with pyadjoint.set_working_tape() as tape, pyadjoint.stop_annotating():
        pyadjoint.continue_annotation()
        all_of(model.linearise(start, noise))
        assert pyadjoint.annotate_tape() and pyadjoint.get_working_tape() is tape
    assert not tape.get_blocks()


def test_fields_take_the_functions_names_and_have_their_geometry():
    model = built(loops.multigrid)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 7)] * 2, indexing="ij"), -1).reshape(-1, 2)
    assert list(model.fields) == ["heat", "potential"]
    assert_allclose(model.coordinates, np.vstack([grid, grid]), atol=1e-14)
    assert_allclose(model.noise_coordinates, grid, atol=1e-14)
    heat = inputs(model, count=1)[0][0, model.fields["heat"]]
    assert_allclose(heat, grid[:, 0] * (1 - grid[:, 1]), atol=1e-14)


def test_the_prior_is_a_random_start_and_then_steps_up_to_time_zero():
    def describe(comm):
        _, u, noise = loops.line(comm)
        t = fd.Constant(0.0)
        options = {"time": t, "spin_up": 2, "noise_modes": [1]}
        options["start"] = lambda: u.interpolate(u + 3 * noise)
        return loops.loop_of(u, noise, lambda: u.assign(2 * u + t), **options)

    model = loops.build(describe)
    start = np.sin(np.pi * model.coordinates[:, 0]) + 3 * nudgepf.Draws(0, 2).normal(1)
    assert_allclose(inputs(model)[0], 2 * (2 * start - 0.2) - 0.1)


def test_irksome_can_be_imported_after_a_model_has_compiled_its_forms():
    program = "import nudgepf; nudgepf.create('model', 'sks-firedrake'); import irksome"
    finish(python("-c", program))


def test_split_loops_equal_whole_ones():
    finish(python("-m", "mpi4py", "-m", "support.split_loops", ranks=2))


def test_the_irksome_example_runs_and_keeps_the_contract():
    example = Path(__file__).parents[2] / "examples" / "irksome_loop.toml"
    settings = {"twin.windows": 4, "ensemble.size": 6}
    guided = nudgepf.run(example, settings)
    free = nudgepf.run(example, settings | {"observations.assimilate": False})
    assert guided["state_rmse"] < 0.8 * free["state_rmse"]
    check_model(runpy.run_path(str(example.with_suffix(".py")))["burgers"](), steps=2)


def test_the_manuals_example_runs():
    page = Path(__file__).parents[2] / "docs" / "firedrake-loops.md"
    (block,) = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text())
    namespace = {}
    exec(block, namespace)
    assert namespace["model"].state_size == 9
