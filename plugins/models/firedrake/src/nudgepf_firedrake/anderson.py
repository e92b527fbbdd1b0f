"""Anderson's acceleration of a preconditioned iteration."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake.newton import ROUND_OFF
from nudgepf_firedrake.vectors import norm, total

_TOLERANCE = 1e-12  # on the last update, relative to the solution
_DEPTH = 3  # earlier iterates that are mixed in; twenty save the vorticity model one iteration
_PATIENCE = 4  # iterations over which the rate of convergence is judged


def anderson(
    update_at: Callable[[Array], Array], state: Array, budget: int, comm: Any
) -> Array | None:
    """The limit of x ← x − update_at(x); None as soon as it would take over `budget` updates."""
    mixer, scale = _Mixer(len(state), comm), norm(comm, state)
    sizes: list[float] = []
    while len(sizes) < budget:
        update = update_at(state)
        sizes.append(size := norm(comm, update))
        if not math.isfinite(size):
            break
        target = _TOLERANCE * (scale + sizes[0])
        if size <= target:
            return state - update
        if len(sizes) > _PATIENCE:
            rate = min(1.0, size / sizes[-1 - _PATIENCE]) ** (1 / _PATIENCE)
            if size * rate ** (budget - len(sizes)) > target:
                # Stuck after a long fall is round-off, which factors would not mend.
                return state if rate == 1 and size <= ROUND_OFF * sizes[0] else None
        state = mixer.mixed(state - update, update)
    return None


class _Mixer:
    """The blend of the latest iterates whose blended update is least.

    Sums are by `einsum`, since BLAS would make their bits depend on its threads.
    """

    def __init__(self, size: int, comm: Any) -> None:
        self._comm, self._count = comm, 0
        self._moves, self._changes = np.empty((2, _DEPTH, size))
        self._products = np.empty((_DEPTH, _DEPTH))
        self._last: tuple[Array, Array] | None = None

    def mixed(self, iterate: Array, update: Array) -> Array:
        last, self._last = self._last, (iterate, update)
        if last is None:
            return iterate
        row, used = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._count += 1
        np.subtract(iterate, last[0], out=self._moves[row])
        np.subtract(update, last[1], out=self._changes[row])
        ours = [np.einsum("ij,j", self._changes[:used], v) for v in (self._changes[row], update)]
        products, load = total(self._comm, np.array(ours))
        self._products[row, :used] = self._products[:used, row] = products
        if not np.isfinite([products, load]).all():
            return iterate
        weights = np.linalg.lstsq(self._products[:used, :used], load)[0]
        return iterate - np.einsum("i,ij", weights, self._moves[:used])
