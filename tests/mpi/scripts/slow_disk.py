"""Ask a run to stop, on a disk that is slower than the ranks' patience with a failure."""

import os
import signal
import time

from mpi4py import MPI

import nudgepf


def slow_fsync(descriptor):
    time.sleep(1.8)


def ask_to_stop(analysis):
    signal.raise_signal(signal.SIGUSR1)


os.fsync = slow_fsync
try:
    nudgepf.run("nile", {"ensemble.size": 50}, out="o", comm=MPI.COMM_WORLD, on_window=ask_to_stop)
except nudgepf.NudgepfError as error:
    print(error)
