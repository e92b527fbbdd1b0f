"""Run the command line with a model that raises on the ranks named by the argument."""

import sys

from mpi4py import MPI

from nudgepf_linear_sde.model import LinearSde
from nudgepf_workbench.cli import main

sound = LinearSde.advance


def advance(self, state, noise, time=0.0):
    if time > 1875 and str(MPI.COMM_WORLD.rank) in sys.argv[1]:
        raise RuntimeError("the solver exploded")
    return sound(self, state, noise, time)


LinearSde.advance = advance
main(["run", "nile"])
