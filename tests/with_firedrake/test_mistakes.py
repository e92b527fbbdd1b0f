"""An author's or user's slip gets an error that says what to mend."""

import numpy as np
import pytest

import nudgepf
from nudgepf_firedrake import AtPoints, Integral, fd, firedrake_model
from support import spdes
from support.spdes import build


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensors": [AtPoints([0.5]), AtPoints([1, 1.01, 7])]}, r"Sensor 2 at \(1.01\).*1 more"),
        ({"sensors": [AtPoints([-3])]}, r"Sensor 0 at \(-3\) lies outside"),
        ({"sensors": [AtPoints([(0.5, 0.5)])]}, "1 finite coordinate"),
        ({"sensors": [AtPoints([np.nan])]}, "finite coordinate"),
        ({"sensors": [AtPoints([0.5], lambda u: u**2)]}, "linear in the state"),
        ({"sensors": [AtPoints([0.5], fd.grad)]}, "one number"),
        ({"sensors": [Integral(lambda u: u)]}, "Sensor 0 must read an integral"),
        ({"sensors": [0.5]}, "AtPoints or an Integral"),
        ({"sensors": [AtPoints([])]}, "no sensors"),
        ({"step": lambda new, old, noise, v, time: new * v * fd.dx == 0}, "must return a residual"),
        ({"step": lambda new, old, noise, v, time: old * v * fd.dx}, "does not involve `new`"),
        ({"step": lambda new, old, noise, v, time: new**2 * v * fd.dx}, "cannot be solved"),
        ({"boundary": lambda time: [0]}, "DirichletBC"),
        ({"start": [1, 2]}, r"start has shape \(2,\)"),
        ({"noise_modes": []}, "at least one mode"),
        ({"spin_up": 10**9}, "spin_up is 1,000,000,000 steps"),
        ({"dt": 0}, "dt must be positive"),
        ({"linear_solver": {"pc_type": "nonesuch"}}, "(?s)linear_solver.*nonesuch"),
    ],
)
def test_a_faulty_description(changes, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        build(spdes.heat, **changes)


def test_a_mesh_on_the_world_communicator():
    with pytest.raises(nudgepf.NudgepfError, match="comm=comm"):
        firedrake_model(lambda parameters, comm: spdes.heat(fd.COMM_WORLD))()


def test_arrays_of_the_wrong_shape():
    model = build(spdes.heat)
    with pytest.raises(nudgepf.NudgepfError, match=r"state must be \(any, 9\)"):
        model.observe(np.zeros((2, 10)))
    with pytest.raises(nudgepf.NudgepfError, match=r"noise must be \(2, any, 8\)"):
        model.advance(np.zeros((2, 9)), np.zeros((2, 8)))


def test_a_sensor_outside_the_square():
    with pytest.raises(nudgepf.NudgepfError, match=r"Sensor 1 at \(3.2, 1\) lies outside"):
        nudgepf.create("model", "vorticity-firedrake", cells=4, sensors=[[1, 1], [3.2, 1]])


def test_sizes_that_are_too_large_only_together():
    with pytest.raises(nudgepf.NudgepfError, match=r"GB of memory.*model\.cells.*model\.modes"):
        nudgepf.create("model", "vorticity-firedrake", cells=2000, modes=256)
