"""How the processes of a run are arranged: in groups, each of which holds some particles."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError


class Ranks:
    """`group` joins the ranks that split one particle; `across` joins one rank of each group.

    Without MPI both are None.
    """

    def __init__(self, world: Any = None, per_particle: int = 1) -> None:
        size, rank = (1, 0) if world is None else (world.size, world.rank)
        if per_particle < 1 or size % per_particle:
            raise NudgepfError(
                f"--ranks-per-particle is {per_particle}, which does not divide the number of "
                f"ranks, {size}. Start a multiple of it: mpiexec -n R nudgepf run ..."
            )
        self.is_root, self.in_first_group = rank == 0, rank < per_particle
        self._world = world if size > 1 else None
        self.group = self.across = None
        if self._world is not None and per_particle == 1:
            from mpi4py import MPI

            self.group, self.across = MPI.COMM_SELF, world  # MPI allows only so many new ones
        elif self._world is not None:
            self.group = world.Split(rank // per_particle, rank)
            self.across = world.Split(rank % per_particle, rank)

    def decide(self, choose: Callable[[], Any]) -> Any:
        """Run `choose` on the first rank. All get its answer, which must fit JSON, or its error."""
        if self._world is None:
            return choose()
        outcome: dict[str, Any] = {}
        if self.is_root:
            try:
                outcome["answer"] = choose()
            except NudgepfError as error:
                outcome["error"] = str(error)
        outcome = json.loads(self._broadcast(json.dumps(outcome).encode()))
        if "error" in outcome:
            raise NudgepfError(outcome["error"])
        return outcome["answer"]

    def any(self, *flags: bool) -> list[bool]:
        """For each flag, whether it is raised on any rank."""
        if self._world is None:
            return list(flags)
        totals = np.empty(len(flags), dtype=np.int32)
        self._world.Allreduce(np.array(flags, dtype=np.int32), totals)
        return [bool(total) for total in totals]

    def wait(self) -> None:
        """Return once every rank has come here."""
        if self._world is not None:
            self._world.Barrier()

    def whole(self, model: Model, rows: Array) -> Array:
        """Join the group's slices of some states, in the order that files hold."""
        if model.owned is None:
            return rows
        states = np.zeros((*rows.shape[:-1], model.state_size))
        states[..., model.owned] = rows
        if self.group is not None:
            self.group.Allreduce(states.copy(), states)  # exact: all other ranks add zero
        return states

    def over_mesh(self, model: Model, count: int) -> int:
        """Add up what each rank of the group has counted in its slice."""
        if model.owned is None or self.group is None:
            return count
        total = np.empty(1, dtype=np.int64)
        self.group.Allreduce(np.array([count], dtype=np.int64), total)
        return int(total[0])

    @contextmanager
    def sharing_cores(self) -> Iterator[None]:
        """Give each of several ranks one thread, unless the user has chosen otherwise."""
        if self._world is None or "OMP_NUM_THREADS" in os.environ:
            yield
            return
        from threadpoolctl import threadpool_limits

        os.environ["OMP_NUM_THREADS"] = "1"
        try:
            with threadpool_limits(1):
                yield
        finally:
            del os.environ["OMP_NUM_THREADS"]

    def _broadcast(self, data: bytes) -> bytearray:
        assert self._world is not None
        length = np.array([len(data)])
        self._world.Bcast(length)
        buffer = bytearray(data) if self.is_root else bytearray(int(length[0]))
        self._world.Bcast(buffer)
        return buffer
