"""The one interface through which filters reach other ranks."""

from collections.abc import Iterator

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.parallel import tree

_PIECE = 1 << 20  # numbers


class Team:
    """The holders of an ensemble of `size` particles. This process holds `rows` of them.

    Every method is collective: all ranks call it, in the same order. No result depends on
    how the particles are shared out.
    """

    on_this_machine = 1
    """How many of the team's processes share this machine's memory."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rows = slice(0, size)

    @property
    def count(self) -> int:
        """How many particles this process holds."""
        return self.rows.stop - self.rows.start

    def gather(self, values: Array) -> Array:
        """From a few numbers for each local particle, those of all particles."""
        return values

    def sum(self, terms: Array) -> Array:
        """The sum over all particles of a term, of any shape, for each local one."""
        return tree.grand_total(tree.subtrees(terms, 0))

    def total(self, *counts: int) -> list[int]:
        """Each count, added up over the ranks that hold different particles."""
        return [int(count) for count in counts]

    def agreed(self, *arrays: Array) -> list[Array]:
        """The first rank's copy of arrays that every rank works out for itself.

        Unlike processors round differently, and must still take the same branches.
        """
        return list(arrays)

    def select(self, ancestors: Indices, *arrays: Array) -> list[Array]:
        """Make particle i a copy of particle `ancestors[i]`."""
        return [array.take(ancestors, axis=0) for array in arrays]

    def share(self, count: int) -> slice:
        """This rank's part of any `count` things, in proportion to its particles."""
        return slice(self.rows.start * count // self.size, self.rows.stop * count // self.size)

    def join(self, values: Array, count: int) -> Array:
        """From a row for each thing in `share(count)`, the rows of all, on every rank."""
        return values

    def to_columns(self, rows: Array, columns: Indices) -> Array:
        """Swap whole rows of some particles for some columns of all, (columns, size).

        Each rank names the columns that it wants. Ranks may want the same ones.
        """
        return np.ascontiguousarray(self.gather(rows).T[columns])

    def to_rows(self, values: Array, columns: Indices, width: int) -> Array:
        """Swap back, to (count, width). Each column comes from exactly one rank."""
        rows = np.empty((self.size, width))
        rows.T[columns] = values
        return rows

    def stream(self, rows: Array, whole_width: int) -> Iterator[Array]:
        """All particles' rows, in order and a piece at a time, on the first rank alone."""
        for piece in pieces(len(rows), whole_width):
            yield rows[piece]


def pieces(count: int, width: int) -> Iterator[slice]:
    """Cut `count` rows into runs of a bounded number of bytes."""
    step = max(1, _PIECE // max(1, width))
    return (slice(begin, min(begin + step, count)) for begin in range(0, count, step))
