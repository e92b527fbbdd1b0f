"""The limited-memory inverse Hessian of each search in a batch."""

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array

# The ½|v|² in every problem gives the Hessian an identity part, and a reading that is worth
# nudging for adds about as much again.
_FIRST_SCALE = 0.6


class Curvature:
    def __init__(self, count: int, memory: int) -> None:
        self._memory = memory
        self._scale = np.full(count, _FIRST_SCALE)
        # A step, the gradient's change over it, and 1/(their product), or 0 to pass the pair over.
        self._pairs: list[tuple[Array, Array, Array]] = []

    def newton_step(self, gradient: Array) -> Array:
        """The two-loop recursion."""
        result = -gradient
        shares = []
        for step, change, inverse in reversed(self._pairs):
            shares.append(inverse * np.vecdot(step, result))
            result -= shares[-1][:, None] * change
        result *= self._scale[:, None]
        for (step, change, inverse), share in zip(self._pairs, reversed(shares), strict=True):
            result += (share - inverse * np.vecdot(change, result))[:, None] * step
        return result

    def learn(self, step: Array, change: Array, sound: NDArray[np.bool_]) -> None:
        product, squares = np.vecdot(step, change), np.vecdot(change, change)
        convex = sound & (product > 1e-14 * squares)
        inverse = np.divide(1.0, product, out=np.zeros(len(step)), where=convex)
        np.divide(product, squares, out=self._scale, where=convex)
        self._pairs = [*self._pairs, (step, change, inverse)][-self._memory :]

    def keep(self, which: NDArray[np.bool_]) -> None:
        self._scale = self._scale[which]
        self._pairs = [(a[which], b[which], c[which]) for a, b, c in self._pairs]
