"""local-guided on a Firedrake model in two dimensions, whole and with its mesh split."""

import numpy as np
from numpy.testing import assert_allclose

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, Integral, fd
from support.spdes import build

CELLS, DT = 16, 0.01


def plate(comm):
    mesh = fd.PeriodicUnitSquareMesh(CELLS, CELLS, comm=comm)
    sites = (np.indices((8, 8)).reshape(2, -1).T + 0.4) / 8

    def step(new, old, noise, v, time):
        smoothing = DT * 0.05 * fd.dot(fd.grad(new), fd.grad(v))
        return ((new - old + DT * new**3 - noise) * v + smoothing) * fd.dx

    return SPDE(
        space=fd.FunctionSpace(mesh, "CG", 1),
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=DT,
        step=step,
        sensors=[AtPoints(sites), Integral(lambda u: u * fd.dx)],
    )


def filtered(model, comm=None):
    method = nudgepf.create("filter", "local-guided", radius=0.25)
    run = nudgepf.Assimilation(model, method, size=5, variance=0.01, comm=comm)
    reading = np.append(0.5 * np.cos(np.arange(64)), 0.0)
    return reading, list(run.iterate([DT, 3 * DT], [-reading, reading]))[-1]


def test_five_particles_meet_65_sensors_with_shared_sweeps():
    reading, analysis = filtered(build(plate))
    assert analysis.record["guided"] == 1 and analysis.record["sweeps"] < 33
    assert np.abs(analysis.observed_mean - reading).max() < 0.1


def test_two_groups_of_two_ranks_give_the_serial_answer():
    from with_firedrake.test_parallel import finish, python

    finish(python("-m", "mpi4py", __file__, ranks=4))


if __name__ == "__main__":
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    split = build(plate, world.Split(world.rank // 2))
    _, found = filtered(split, world.Split(world.rank % 2))
    _, expected = filtered(build(plate))
    assert found.record == expected.record
    assert_allclose(found.mean, expected.mean[split.owned], atol=1e-7, equal_nan=False)
    assert_allclose(found.variance, expected.variance[split.owned], atol=1e-7, equal_nan=False)
