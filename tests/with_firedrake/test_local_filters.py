"""Local filters on a Firedrake model, with the particles shared out and the mesh split as well.

Run as a script, this is one rank of two groups of two.
"""

import warnings

import numpy as np
from numpy.testing import assert_allclose
from with_firedrake.test_parallel import finish, python

import nudgepf
from support import spdes


def last_analysis(model, name, comm=None):
    method = nudgepf.create("filter", name, radius=0.7, inflation=1.05, rotation=True)
    start = model.sample_prior(nudgepf.Draws(1, 1))
    reading = model.observe(start)[0] + 0.05
    run = nudgepf.Assimilation(model, method, size=5, variance=0.01, smoothing_lag=1, comm=comm)
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        run.assimilate(model.dt, reading)
        return run.assimilate(2 * model.dt, np.append(np.nan, reading[1:]))


def test_split_meshes_and_shared_particles_give_the_serial_answer():
    assert finish(python("-m", "mpi4py", __file__, ranks=4)).count("same") == 8


if __name__ == "__main__":
    from mpi4py import MPI

    group, part = divmod(MPI.COMM_WORLD.rank, 2)
    mesh, team = MPI.COMM_WORLD.Split(group), MPI.COMM_WORLD.Split(part)
    whole, split = spdes.build(spdes.burgers), spdes.build(spdes.burgers, mesh)
    for name in ("letkf", "local-transport"):
        expected, found = last_analysis(whole, name), last_analysis(split, name, team)
        assert (expected.observed_variance[1:] < expected.forecast.variance[1:]).any()
        for ours, theirs in (found, expected), (found.smoothed, expected.smoothed):
            assert_allclose(ours.mean, theirs.mean[split.owned], atol=1e-7)
            assert_allclose(ours.variance, theirs.variance[split.owned], atol=1e-7)
        print("same")
