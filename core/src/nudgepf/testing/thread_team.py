"""Ranks played by threads, so that a filter's use of its team can be checked without MPI."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.parallel.team import Team
from nudgepf.testing.verdicts import require

Result = TypeVar("Result")
_Message = tuple[str, Any]


def on_two_ranks(size: int, work: Callable[[Team], Result]) -> list[Result]:
    """Do the work on two unequal shares of an ensemble, side by side."""
    up: SimpleQueue[_Message] = SimpleQueue()
    down: SimpleQueue[_Message] = SimpleQueue()
    cut = size // 3
    teams = _Half(size, slice(0, cut), up, down), _Half(size, slice(cut, size), down, up)

    def rank(team: _Half) -> Result:
        try:
            return work(team)
        finally:
            team.outbox.put(("finished", None))  # so that the other never waits for ever

    with ThreadPoolExecutor(len(teams)) as pool:
        return list(pool.map(rank, teams))


class _Half(Team):
    def __init__(
        self, size: int, rows: slice, outbox: SimpleQueue[_Message], inbox: SimpleQueue[_Message]
    ) -> None:
        super().__init__(size)
        self.rows, self.outbox, self._inbox = rows, outbox, inbox

    def gather(self, values: Array) -> Array:
        return np.concatenate(self._exchange("gather", values.copy()))

    def join(self, values: Array, count: int) -> Array:
        return np.concatenate(self._exchange("join", values.copy()))

    def sum(self, terms: Array) -> Array:
        return super().sum(np.concatenate(self._exchange("sum", terms.copy())))

    def total(self, *counts: int) -> list[int]:
        return [
            int(one + other) for one, other in zip(*self._exchange("total", counts), strict=True)
        ]

    def agreed(self, *arrays: Array) -> list[Array]:
        first, _ = self._exchange("agreed", [np.array(array, dtype=float) for array in arrays])
        return [array.copy() for array in first]

    def select(self, ancestors: Indices, *arrays: Array) -> list[Array]:
        return super().select(ancestors[self.rows], *map(self.gather, arrays))

    def to_rows(self, values: Array, columns: Indices, width: int) -> Array:
        held, which = zip(*self._exchange("to_rows", (values.copy(), columns)), strict=True)
        return super().to_rows(np.concatenate(held), np.concatenate(which), width)[self.rows]

    def _exchange(self, call: str, mine: Any) -> tuple[Any, Any]:
        self.outbox.put((call, mine))
        their_call, theirs = self._inbox.get()
        require(
            their_call == call,
            "The ranks fall out of step, which hangs an MPI run. Every rank must make the same "
            "collective calls: branch only on what all share, such as weights and team totals.",
        )
        return (mine, theirs) if self.rows.start == 0 else (theirs, mine)
