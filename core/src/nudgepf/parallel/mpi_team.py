"""The team over MPI. Everything travels as buffers."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from nudgepf.arrays import Array, Indices
from nudgepf.errors import NudgepfError
from nudgepf.parallel import tree
from nudgepf.parallel.team import Team, pieces


class MpiTeam(Team):
    """Rank r of `comm` holds particles `edges[r]` up to `edges[r + 1]`."""

    def __init__(self, size: int, comm: MPI.Intracomm) -> None:
        if comm.size > size:
            raise NudgepfError(
                f"There are {comm.size} groups of ranks but only {size} particles. "
                "Use fewer ranks, more ranks per particle, or a larger ensemble.size."
            )
        super().__init__(size)
        self._comm = comm
        machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.on_this_machine = machine.size
        machine.Free()
        self._edges = np.arange(comm.size + 1) * size // comm.size
        self._counts = np.diff(self._edges)
        self.rows = slice(int(self._edges[comm.rank]), int(self._edges[comm.rank + 1]))
        self.traffic: Counter[str] = Counter()
        """Calls of each kind, and the bytes that this rank put into them."""

    def gather(self, values: Array) -> Array:
        return self.join(values, self.size)

    def join(self, values: Array, count: int) -> Array:
        whole = np.empty((count, *values.shape[1:]))
        mine = np.ascontiguousarray(values, dtype=float)
        shares = np.diff(self._edges * count // self.size)
        self._comm.Allgatherv(mine, (whole, shares * math.prod(values.shape[1:])))
        self._note("gather", mine.nbytes)
        return whole

    def sum(self, terms: Array) -> Array:
        trees = self._reduce(tree.subtrees(terms, self.rows.start), terms.shape[1:])
        result = tree.grand_total(trees) if self._comm.rank == 0 else np.empty(terms.shape[1:])
        result = np.asarray(result, order="C")
        self._comm.Bcast(result)
        return result

    def total(self, *counts: int) -> list[int]:
        totals = np.array(counts, dtype=np.int64)
        self._comm.Allreduce(MPI.IN_PLACE, totals)
        self._note("total", totals.nbytes)
        return [int(count) for count in totals]

    def agreed(self, *arrays: Array) -> list[Array]:
        packed = np.concatenate([np.ravel(array) for array in arrays], dtype=float)
        self._comm.Bcast(packed)
        parts = np.split(packed, np.cumsum([np.size(array) for array in arrays])[:-1])
        return [part.reshape(np.shape(array)) for part, array in zip(parts, arrays, strict=True)]

    def _reduce(self, trees: list[tree.Subtree], shape: tuple[int, ...]) -> list[tree.Subtree]:
        """Pass subtrees toward rank 0, halving the number of holders in each round."""
        rank, ranks = self._comm.rank, self._comm.size
        reach, sent = 1, 0
        while reach < ranks and not rank & reach:
            if rank + reach < ranks:
                first, last = self._edges[[rank + reach, min(rank + 2 * reach, ranks)]]
                places = tree.subtrees(np.empty((last - first, 0)), int(first))
                totals = np.empty((len(places), *shape))
                self._comm.Recv(totals, source=rank + reach)
                theirs = [p._replace(total=t) for p, t in zip(places, totals, strict=True)]
                trees = tree.merged(trees + theirs)
            reach *= 2
        if rank:
            totals = np.array([subtree.total for subtree in trees], dtype=float)
            self._comm.Send(totals, dest=rank - reach)
            sent = totals.nbytes
        self._note("sum", sent)
        return trees

    def select(self, ancestors: Indices, *arrays: Array) -> list[Array]:
        wanted = ancestors[self.rows]
        foreign = ~self._holds(wanted)
        arrivals, places = np.unique(wanted[foreign], return_inverse=True)
        received = self._exchange(arrays, *self._departures(ancestors), self._owner(arrivals))
        widths = np.cumsum([math.prod(array.shape[1:]) for array in arrays])
        own = np.where(foreign, 0, wanted - self.rows.start)
        selected = [np.take(array, own, axis=0) for array in arrays]
        for array, block in zip(selected, np.split(received, widths[:-1], axis=1), strict=True):
            array[foreign] = block[places].reshape(len(places), *array.shape[1:])
        return selected

    def _departures(self, ancestors: Indices) -> tuple[Indices, Indices]:
        """The local rows that other ranks need, once for each such rank, and those ranks."""
        slots = np.flatnonzero(self._holds(ancestors))
        slots = slots[~self._holds(slots)]
        pairs = np.unique(self._owner(slots) * self.size + ancestors[slots])
        return pairs % self.size - self.rows.start, pairs // self.size

    def _exchange(
        self, arrays: tuple[Array, ...], rows: Indices, destinations: Indices, sources: Indices
    ) -> Array:
        outgoing = np.ascontiguousarray(
            np.hstack([a[rows].reshape(len(rows), math.prod(a.shape[1:])) for a in arrays]),
            dtype=float,
        )
        incoming = np.empty((len(sources), outgoing.shape[1]))
        # Counting in rows keeps the counts of very large states within MPI's integers.
        row = MPI.DOUBLE.Create_contiguous(outgoing.shape[1]).Commit()
        self._comm.Alltoallv(
            (outgoing, np.bincount(destinations, minlength=self._comm.size), row),
            (incoming, np.bincount(sources, minlength=self._comm.size), row),
        )
        row.Free()
        self._note("exchange", outgoing.nbytes)
        return incoming

    def to_columns(self, rows: Array, columns: Indices) -> Array:
        wanted, widths = self._columns_of_all(columns)
        outgoing = np.concatenate([rows.take(theirs, axis=1).ravel() for theirs in wanted])
        incoming = self._swap(outgoing, self.count * widths, self._counts * len(columns))
        return np.ascontiguousarray(incoming.reshape(self.size, len(columns)).T)

    def to_rows(self, values: Array, columns: Indices, width: int) -> Array:
        held, widths = self._columns_of_all(columns)
        incoming = self._swap(values.T, self._counts * len(columns), self.count * widths)
        rows = np.empty((self.count, width))
        blocks = np.split(incoming, self.count * np.cumsum(widths)[:-1])
        for theirs, block in zip(held, blocks, strict=True):
            rows[:, theirs] = block.reshape(self.count, len(theirs))
        return rows

    def _columns_of_all(self, columns: Indices) -> tuple[list[Indices], Indices]:
        widths = np.empty(self._comm.size, dtype=np.intp)
        self._comm.Allgather(np.array([len(columns)], dtype=np.intp), widths)
        joined = np.empty(widths.sum(), dtype=np.intp)
        self._comm.Allgatherv(np.ascontiguousarray(columns, dtype=np.intp), (joined, widths))
        return np.split(joined, np.cumsum(widths)[:-1]), widths

    def _swap(self, outgoing: Array, sent: Indices, received: Indices) -> Array:
        outgoing, incoming = np.ascontiguousarray(outgoing, dtype=float), np.empty(received.sum())
        self._comm.Alltoallv((outgoing, sent), (incoming, received))
        self._note("swap", outgoing.nbytes)
        return incoming

    def stream(self, rows: Array, whole_width: int) -> Iterator[Array]:
        if self._comm.rank:
            for piece in pieces(len(rows), whole_width):
                # Synchronous, so that pieces do not pile up on the first rank.
                self._comm.Ssend(np.ascontiguousarray(rows[piece]), dest=0)
            return
        yield from super().stream(rows, whole_width)
        for rank in range(1, self._comm.size):
            for piece in pieces(int(self._counts[rank]), whole_width):
                received = np.empty((piece.stop - piece.start, rows.shape[1]))
                self._comm.Recv(received, source=rank)
                yield received

    def _holds(self, particles: Indices) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        return (self.rows.start <= particles) & (particles < self.rows.stop)

    def _owner(self, particles: Indices) -> Indices:
        return np.searchsorted(self._edges, particles, side="right") - 1

    def _note(self, kind: str, sent: int) -> None:
        self.traffic.update({kind: 1, f"{kind} bytes": sent})
