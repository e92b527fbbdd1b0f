"""The nudge gives the same bits on any number of ranks. Run as a script, this is one rank."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import nudgepf

MPIEXEC = Path(sys.executable).with_name("mpiexec")
SETTINGS = [
    ("lbfgs", {"sigma": 0.01}),
    ("lbfgs", {"theta_0": 0.3, "stages": 1}),
    ("lbfgs", {"variant": "published", "sigma": 0.01}),
    ("gauss-newton", {"sigma": 0.01}),
    ("scipy", {"sigma": 0.01}),
]


def outcome(optimiser, parameters, comm):
    """Each window's states, and its other numbers. The first rank's particles all fail."""
    model = nudgepf.create("model", "sks", cells=20, sensors=4)
    start = model.sample_prior(nudgepf.Draws(1, 1)) + 0.1 * nudgepf.Draws(2, 11).normal(40)
    readings = model.observe(start[:3]) + np.array([1.0, np.nan, -1.0, 0.5])
    start[:3] *= 1e200
    method = nudgepf.create("filter", "nudge", **parameters)
    options = {"variance": 0.2, "start": start, "optimiser": optimiser, "comm": comm}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        run = nudgepf.Assimilation(model, method, size=11, **options)
        windows = list(run.iterate([0.03, 0.04, 0.09], readings))
    assert windows[0].failed == 3
    numbers = [[w.log_evidence, w.ess, w.model_steps, *w.record.values()] for w in windows]
    return np.stack([window.ensemble.state for window in windows], axis=1), numbers


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
def test_three_ranks_give_the_same_bits_as_one():
    command = [MPIEXEC, "-n", "3", sys.executable, "-m", "mpi4py", __file__]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("same") == 3 * len(SETTINGS)


if __name__ == "__main__":
    from mpi4py import MPI

    for setting in SETTINGS:
        whole, expected = outcome(*setting, None)
        mine, found = outcome(*setting, MPI.COMM_WORLD)
        np.testing.assert_array_equal(np.concatenate(MPI.COMM_WORLD.allgather(mine)), whole)
        np.testing.assert_array_equal(found, expected)
        print("same")
