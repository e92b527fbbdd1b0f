"""Between the columns of the filter's arrays and Firedrake's own entries."""

from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake.layout import Layout


class Columns:
    """Each rank's arrays hold one even stretch of the file order, whatever its part of the mesh.

    Resampling sends a rank's columns to its like in another group, and a partitioner need not
    split the mesh in the same way for both.
    """

    def __init__(self, layout: Layout, comm: Any) -> None:
        self._comm = comm
        edges = np.arange(comm.size + 1) * layout.size // comm.size
        self.owned = np.arange(edges[comm.rank], edges[comm.rank + 1])

        # Values travel sorted by their position in a file, and so by the rank that they go to.
        self._entry_order = np.argsort(layout.positions)
        positions = layout.positions[self._entry_order]
        sent = np.split(positions, np.searchsorted(positions, edges[1:-1]))
        received = comm.alltoall(sent)
        self._column_order = np.concatenate(received) - edges[comm.rank]
        self._entry_counts = np.array([len(piece) for piece in sent])
        self._column_counts = np.array([len(piece) for piece in received])

    def from_entries(self, entries: Array) -> Array:
        columns = np.empty((len(entries), len(self.owned)))
        columns[:, self._column_order] = self._swap(
            entries[:, self._entry_order], self._entry_counts, self._column_counts
        )
        return columns

    def to_entries(self, columns: Array) -> Array:
        entries = np.empty((len(columns), len(self._entry_order)))
        entries[:, self._entry_order] = self._swap(
            columns[:, self._column_order], self._column_counts, self._entry_counts
        )
        return entries

    def _swap(self, rows: Array, sent: Any, received: Any) -> Array:
        if self._comm.size == 1:
            return rows
        outgoing, incoming = np.ascontiguousarray(rows.T), np.empty((received.sum(), len(rows)))
        self._comm.Alltoallv((outgoing, sent * len(rows)), (incoming, received * len(rows)))
        return incoming.T
