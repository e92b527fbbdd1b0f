"""For a test file that runs itself under mpiexec, to compare three ranks with one."""

import sys
from pathlib import Path

import numpy as np

from support.commands import finish, start


def assert_passes_on_three_ranks(file, settings):
    path = {"PYTHONPATH": str(Path(__file__).parent.parent)}
    code, output = finish(start("-m", "mpi4py", file, ranks=3, program=sys.executable, env=path))
    assert code == 0, output
    assert output.count("same") == 3 * len(settings)


def compare_with_one_rank(outcome, settings):
    """`outcome(*setting, comm)` gives this rank's particles, and numbers that all ranks share."""
    from mpi4py import MPI

    for setting in settings:
        whole, expected = outcome(*setting, None)
        mine, found = outcome(*setting, MPI.COMM_WORLD)
        np.testing.assert_array_equal(np.concatenate(MPI.COMM_WORLD.allgather(mine)), whole)
        np.testing.assert_array_equal(found, expected)
        print("same")
