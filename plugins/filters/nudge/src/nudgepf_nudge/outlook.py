"""Stage 1's problem: the rest of a window, with the shift held and no further noise."""

import math
from collections.abc import Callable

import numpy as np

from nudgepf import Array, Indices, Paths, Problems, Window


class Outlook(Problems):
    """f(v) = ½|v|² + θΦ, where each of the k steps that remain has the noise v/√k.

    The published variant has already `seen` the first of those steps' z, which adds ±m·z to
    the cost. Completing the square moves v's origin and leaves a `constant`.
    """

    def __init__(
        self,
        window: Window,
        step: int,
        state: Array,
        shift: Array,
        theta: float,
        seen: Array | None = None,
        sign: float = 1.0,
    ) -> None:
        self.window = window
        self._step, self._state, self._theta, self._seen = step, state, theta, seen
        self._remaining = window.steps - step
        self._root = math.sqrt(self._remaining)
        self.start = self._root * shift
        self.constant: Array | float = 0.0
        if seen is not None:
            self._origin = sign * seen / self._root
            self.start += self._origin
            self.constant = -0.5 * np.vecdot(self._origin, self._origin)

    def value(self, rows: Indices, points: Array) -> Array:
        return self._cost(points, self.window.run(*self._inputs(rows, points)))

    def value_and_gradient(self, rows: Indices, points: Array) -> tuple[Array, Array]:
        paths, pull_back = self.window.linearise(*self._inputs(rows, points))
        gradient = self._in_v(pull_back, self._theta * self._slope(paths)[:, None])[:, 0]
        gradient += points
        return self._cost(points, paths), gradient

    def residual_and_jacobian(self, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
        paths, pull_back = self.window.linearise(*self._inputs(rows, points))
        sharpness = np.sqrt(self._theta / self.window.variance)
        residual = (paths.observed - self.window.reading) * sharpness
        jacobian = self._in_v(pull_back, np.tile(np.diag(sharpness), (len(rows), 1, 1)))
        return self._cost(points, paths), residual, jacobian

    def toward(self, rows: Indices | slice, points: Array, scale: Array) -> Array:
        """The points that lie a share `scale` of the way from the start to `points`."""
        start = self.start[rows]
        way = points[rows] - start
        way[scale == 0] = 0.0  # whatever a failed search left there
        way *= scale[:, None]
        way += start
        return way

    def shift_toward(self, points: Array, scale: Array) -> Array:
        return self._shift(slice(None), self.toward(slice(None), points, scale))

    def _shift(self, rows: Indices | slice, points: Array) -> Array:
        return (points if self._seen is None else points - self._origin[rows]) * (1 / self._root)

    def _inputs(self, rows: Indices, points: Array) -> tuple[Array, Array, int]:
        noise = np.repeat(self._shift(rows, points)[:, None], self._remaining, axis=1)
        if self._seen is not None:
            noise[:, 0] += self._seen[rows]
        return self._state[rows], noise, self._step

    def _cost(self, points: Array, paths: Paths) -> Array:
        return 0.5 * np.vecdot(points, points) + self._theta * paths.potential

    def _slope(self, paths: Paths) -> Array:
        """Φ's gradient in the observed values. The likelihood is never shown a failed solve."""
        sound = np.isfinite(paths.potential)
        if sound.all():
            return self.window.gradient(paths.observed)
        slope = np.zeros(paths.observed.shape)
        if sound.any():
            slope[sound] = self.window.gradient(paths.observed[sound])
        return slope

    def _in_v(self, pull_back: Callable[[Array], Array], cotangents: Array) -> Array:
        by_step = pull_back(cotangents * (1 / self._root))
        # Step by step, as `sum` picks its order of addition by the array's shape.
        total = by_step[:, :, 0].copy()
        for step in range(1, self._remaining):
            total += by_step[:, :, step]
        return total
