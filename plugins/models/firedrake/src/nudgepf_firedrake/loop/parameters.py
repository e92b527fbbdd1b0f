"""What a step reads, and has so far left alone."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_firedrake.loop.values import Values


class StepParameters:
    """The author may change them between calls, but the step may not carry anything in them.

    `trial()` takes the first trial step again, and `differ` compares two of its results.
    """

    def __init__(
        self,
        read: Iterable[Any],
        comm: Any,
        trial: Callable[[], Array],
        differ: Callable[[Array, Array], bool],
    ) -> None:
        self._comm, self._trial, self._differ = comm, trial, differ
        self._all = [Values([held]) for held in read]
        self._watched = list(self._all)

    def snapshot(self) -> dict[Values, Array]:
        return {held: held.read() for held in self._watched}

    def changed_since(self, snapshot: dict[Values, Array]) -> bool:
        return bool(self._comm.allreduce(len(self._changed(snapshot))))

    def forget_changed(self, snapshot: dict[Values, Array]) -> None:
        changed = self._changed(snapshot)
        self._watched = [held for held in self._watched if held not in changed]

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Around steps. One that they change must be one that each step sets for itself."""
        before = self.snapshot()
        yield
        if not self.changed_since(before):
            return
        changed = self._changed(before)
        ours = name_of(changed[0].holders[0]) if changed else ""
        name = max(self._comm.allgather(ours))
        after = self._trial()
        for held in self._all:  # all of them, since the ranks must agree on which halos are stale
            held.write(before[held] if held in changed else held.read())
        if self._differ(after, self._trial()):
            raise NudgepfError(
                f"The Loop changes '{name}' at some times only, so the next particle "
                "would find it changed. Set it in every step, as in "
                "g.assign(1 if float(t) > 5 else 0), or list it in `state`."
            )
        self._watched = [held for held in self._watched if held not in changed]

    def _changed(self, snapshot: dict[Values, Array]) -> list[Values]:
        return [
            held
            for held in self._watched
            if not np.array_equal(held.read(), snapshot[held], equal_nan=True)
        ]


def name_of(holder: Any) -> str:
    return str(holder.name() if callable(holder.name) else holder.name)
