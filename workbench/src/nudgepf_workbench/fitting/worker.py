"""A process that makes trials for a fit, until that fit's own process ends."""

from contextlib import suppress
from multiprocessing.connection import Connection

from nudgepf.errors import describe
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.fitting.trials import Trials, one_blas_thread
from nudgepf_workbench.launching.ranks import Ranks


def serve(descriptor: int) -> None:
    registry = Registry()
    with Connection(descriptor) as line, suppress(EOFError, ConnectionError):
        line.send("started")
        try:
            trials = Trials(line.recv(), registry, Ranks())
            with one_blas_thread():
                while True:
                    line.send(trials.make(line.recv()))
        except Exception as error:
            line.send(describe(error))
            while True:
                line.recv()
