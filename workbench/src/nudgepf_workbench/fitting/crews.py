"""Making trials side by side: in processes of this machine, or on MPI ranks."""

import io
import os
import pickle
import socket
import subprocess
import sys
import warnings
from collections.abc import Sequence
from dataclasses import is_dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, Protocol

import numpy as np

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.fitting.trials import LONGEST_FAILURE, Brief, Outcome, Trial, Trials
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.running.stopping import StopRequest

# A fresh interpreter, since neither MPI nor JAX survives a fork, and `multiprocessing` would run
# the user's script again. It outlives a stop signal, so that its trials are not lost.
_WORKER = """
import signal, sys
for number in signal.SIGINT, signal.SIGTERM, signal.SIGUSR1:
    signal.signal(number, signal.SIG_IGN)
sys.path[:] = sys.argv[2:]
from nudgepf_workbench.fitting.worker import serve
serve(int(sys.argv[1]))
"""


class Crew(Protocol):
    def gather(self, wanted: int) -> int:
        """How many trials can now be made at once, when so many are waiting."""

    def make(self, trials: Sequence[Trial]) -> list[Outcome]: ...

    def dismiss(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Processes:
    """This process, and workers who join in once they have started."""

    def __init__(self, trials: Trials, most: int) -> None:
        self._trials, self._most = trials, most
        self._children: list[subprocess.Popen[bytes]] = []
        self._starting: list[Connection] = []
        self._ready: list[Connection] = []

    def gather(self, wanted: int) -> int:
        while len(self._children) + 1 < min(wanted, self._most):
            self._start()
        for line in [line for line in self._starting if line.poll()]:
            self._starting.remove(line)
            try:
                line.recv()
                line.send_bytes(_packed(self._trials.brief))
                self._ready.append(line)
            except (EOFError, OSError):
                line.close()
                message = "A worker process did not start, so the fit uses one core fewer."
                warnings.warn(message, NudgepfWarning, stacklevel=2)
        return 1 + len(self._ready)

    def make(self, trials: Sequence[Trial]) -> list[Outcome]:
        count = min(1 + len(self._ready), len(trials))
        outcomes = [Outcome(np.nan)] * len(trials)
        try:
            for share, line in enumerate(self._ready[: count - 1], 1):
                line.send(trials[share::count])
            outcomes[::count] = self._trials.make(trials[::count])
            for share, line in enumerate(self._ready[: count - 1], 1):
                if isinstance(answer := line.recv(), str):
                    raise NudgepfError(answer)
                outcomes[share::count] = answer
        except (EOFError, ConnectionError):
            raise NudgepfError(
                f"A worker process died in one of trials {trials[0].number} to "
                f"{trials[-1].number}. If memory ran out, go on with --resume and fewer "
                "--processes; if the model crashed, narrow the bounds."
            ) from None
        return outcomes

    def dismiss(self) -> None:
        for child in self._children:
            child.kill()
            child.wait()
        for line in (*self._starting, *self._ready):
            line.close()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-c", _WORKER, str(theirs.fileno()), *sys.path]
            self._children.append(
                subprocess.Popen(
                    command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, env=os.environ
                )
            )
        self._starting.append(Connection(ours.detach()))


def _packed(brief: Brief) -> bytes:
    """For our own worker. The data go without their `place`, which holds on to the open file."""

    class Packer(pickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if is_dataclass(type(thing)) and callable(getattr(thing, "place", None)):
                return replace(thing, place="Row {}, column {}".format).__reduce_ex__(4)
            return NotImplemented

    stream = io.BytesIO()
    Packer(stream).dump(brief)
    return stream.getvalue()


class Groups:
    """Each group of ranks makes whole runs. The first rank leads, and the others `serve`."""

    _RECORD = np.dtype([("score", "f8"), ("failure", f"S{LONGEST_FAILURE}")])

    def __init__(self, trials: Trials, ranks: Ranks, stop: StopRequest) -> None:
        assert ranks.across is not None
        self._trials, self._ranks, self._across, self._stop = trials, ranks, ranks.across, stop
        self._midway = False

    def gather(self, wanted: int) -> int:
        return int(self._across.size)

    def make(self, trials: Sequence[Trial]) -> list[Outcome]:
        self._midway = True
        self._ranks.decide(lambda: trials)
        outcomes = self._share(trials)
        self._midway = False
        return outcomes

    def dismiss(self) -> None:
        if not self._midway:  # or else the others are not listening, and the job must abort
            self._ranks.decide(lambda: None)

    def serve(self) -> None:
        while orders := self._ranks.decide(lambda: None):
            self._share([Trial(number, tuple(values)) for number, values in orders])

    def _share(self, trials: Sequence[Trial]) -> list[Outcome]:
        group, groups = self._across.rank, self._across.size
        records = np.zeros((groups, -(-len(trials) // groups)), self._RECORD)
        mine = records[group].copy()
        for place, (score, failure) in enumerate(self._trials.make(trials[group::groups])):
            mine[place] = score, failure.encode()
        self._across.Allgather(mine.view(np.uint8), records.view(np.uint8))
        if self._ranks.any(self._stop.since is not None)[0] and self._stop.since is None:
            self._stop.since = 0.0
        in_order = records.T.ravel()[: len(trials)].tolist()
        return [Outcome(score, failure.decode()) for score, failure in in_order]
