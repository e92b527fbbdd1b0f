"""Run under mpiexec: groups of two ranks check split models against whole ones."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_firedrake import AtPoints, equation
from nudgepf_vorticity_firedrake import VorticityParameters
from nudgepf_vorticity_firedrake.model import vorticity
from support import spdes
from support.spdes import build, inputs


def same_on_every_rank(comm, array):
    for other in comm.allgather(array):
        assert_array_equal(other, array)


def compare(spde, comm, count, folder):
    whole, split = build(spde), build(spde, comm)
    # Even stretches, so that every group has the same ones however its mesh is partitioned.
    size = whole.state_size
    assert_array_equal(split.owned, np.split(np.arange(size), [size // 2])[comm.rank])
    assert split.state_size == size
    assert_allclose(split.coordinates, whole.coordinates, atol=1e-14)
    assert split.period == pytest.approx(whole.period)
    if whole.noise_coordinates is not None:
        assert_allclose(split.noise_coordinates, whole.noise_coordinates, atol=1e-14)
    assert_array_equal(split.sensor_coordinates, whole.sensor_coordinates)

    state, noise = inputs(whole, count, steps=2)
    assert_allclose(inputs(split, count)[0], state[:, split.owned], atol=1e-10)
    expected = whole.linearise(state, noise, 0.3)
    found = split.linearise(state[:, split.owned], noise, 0.3)
    cotangents = np.random.default_rng(0).normal(size=(count, 2, whole.sensor_count))
    pulled = found.pull_back(cotangents)
    assert_allclose(found.state, expected.state[:, split.owned], atol=1e-10, equal_nan=False)
    assert_allclose(found.observed, expected.observed, atol=1e-10, equal_nan=False)
    assert_allclose(pulled, expected.pull_back(cotangents), atol=1e-10, equal_nan=False)
    same_on_every_rank(comm, found.observed)
    same_on_every_rank(comm, pulled)
    assert split.observe(found.state[:0]).shape == (0, whole.sensor_count)
    assert split.linearise(found.state[:0], noise[:0]).pull_back(cotangents[:0]).size == 0

    height = whole.coordinates[split.owned, -1]
    split.export(folder / spde.__name__, 1, 0.5, height, 1 + height)


def as_if_large(make, comm):
    """The iteration for large problems, on a split mesh, against Newton's method on a whole one."""
    whole = make(None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(equation, "_iterations_per_factorisation", lambda _: 60)
        split = make(comm)
    split._stepper._chain._links[-1].solver._jacobian._factors = None  # never factorised again
    state, noise = inputs(whole, count=1, steps=2)
    expected, found = whole.linearise(state, noise), split.linearise(state[:, split.owned], noise)
    cotangents = np.ones((1, 1, whole.sensor_count))
    assert_allclose(found.state, expected.state[:, split.owned], atol=1e-10, equal_nan=False)
    assert_allclose(found.pull_back(cotangents), expected.pull_back(cotangents), atol=1e-10)


def fail_on_one_rank(comm):
    model = build(spdes.runaway, comm)
    for bad in (500.0, -50.0, np.nan):
        state, noise = inputs(model, count=2, steps=1)
        if comm.rank == 1:
            state[0, -2] = bad
        window = model.linearise(state, noise / 10)
        pulled = window.pull_back(np.ones((2, 1, model.sensor_count)))
        for array in (window.state, window.observed, pulled):
            assert np.isnan(array[0]).all() and np.isfinite(array[1]).all()


def refusals(comm):
    with pytest.raises(nudgepf.NudgepfError, match="cannot be split"):
        build(spdes.fluxes, comm)
    with pytest.raises(nudgepf.NudgepfError, match=r"Sensor 1 at \(2\) lies outside"):
        build(spdes.heat, comm, sensors=[AtPoints([0.5, 2])])


def main(folder):
    """The groups do different things, so anything collective over them all would hang."""
    group = MPI.COMM_WORLD.rank // 2
    comm = MPI.COMM_WORLD.Split(group)
    shares = [spdes.heat, spdes.channel, spdes.staged], [spdes.burgers, spdes.transport]
    for spde in shares[group]:
        compare(spde, comm, 1 + group, folder)
    small = VorticityParameters(cells=6, modes=2, spin_up=5)
    as_if_large([partial(vorticity, small), partial(build, spdes.burgers)][group], comm)
    (fail_on_one_rank, refusals)[group](comm)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
