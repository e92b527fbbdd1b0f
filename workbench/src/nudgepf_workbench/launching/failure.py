"""Ending all ranks with one message when any of them fails."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nudgepf.errors import describe

_PATIENCE = 2.0  # seconds to wait for the other ranks to fail too


@contextmanager
def failing_together(world: Any) -> Iterator[None]:
    """An error that all ranks meet is raised on all. Any other is printed once and aborts the job.

    Otherwise the ranks that are still at work would wait for the failed one for ever.
    """
    if world is None or world.size == 1:
        yield
        return
    alarm = world.Dup()
    try:
        yield
        world.Barrier()
    except BaseException as error:
        if not _all_arrive(alarm):
            _abort(alarm, error)
        raise
    finally:
        alarm.Free()


def _all_arrive(alarm: Any) -> bool:
    barrier, deadline = alarm.Ibarrier(), time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        if barrier.Test():
            return True
        time.sleep(0.005)
    return False


def _abort(alarm: Any, error: BaseException) -> None:
    """Of the ranks that failed, the first speaks."""
    for later in range(alarm.rank + 1, alarm.size):
        alarm.Isend(b"", dest=later)
    for _ in range(50):
        if alarm.Iprobe():
            time.sleep(10 * _PATIENCE)  # an earlier rank is about to end the job
        time.sleep(0.01)
    print(f"Error on rank {alarm.rank}: {describe(error)}", file=sys.stderr, flush=True)
    time.sleep(0.2)  # the launcher passes the message on
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # MPI adds nothing of use
    alarm.Abort(1)
