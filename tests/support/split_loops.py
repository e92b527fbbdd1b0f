"""Run under mpiexec: two ranks check split loops against whole ones."""

import numpy as np
from mpi4py import MPI
from numpy.testing import assert_allclose

from support import loops
from support.spdes import inputs
from support.split_mesh import same_on_every_rank


def compare(describe, comm):
    whole, split = loops.build(describe), loops.build(describe, comm)
    assert_allclose(split.coordinates, whole.coordinates, atol=1e-14)
    state, noise = inputs(whole, count=3, steps=2)
    assert_allclose(inputs(split, count=3)[0], state[:, split.owned], atol=1e-10)
    state[0, -2], state[1, 8] = np.nan, 1e150  # each on one rank alone
    cotangents = np.random.default_rng(0).normal(size=(3, 2, whole.sensor_count))

    expected = whole.linearise(state, noise, 0.2)
    found = split.linearise(state[:, split.owned], noise, 0.2)
    pulled = found.pull_back(cotangents)
    assert np.isnan(found.state[:2]).all() and np.isfinite(pulled[2]).all()
    assert_allclose(found.state, expected.state[:, split.owned], atol=1e-10)
    assert_allclose(pulled, expected.pull_back(cotangents), atol=1e-10)
    same_on_every_rank(comm, pulled)


if __name__ == "__main__":
    for describe in loops.ALL:
        compare(describe, MPI.COMM_WORLD)
