"""Guided paths, and moves that keep the guide's Gaussian."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nudgepf import Array, Draws, Jitter, MoveParameters, Paths, Window
from nudgepf_guided.guide import Guide


class GuidedJitter(Jitter):
    """A path's `noise` holds the standard normals that the guide steers, so plain pCN is right.

    Its `potential` is what is left over, Φ − Φ_lin. Its `extra` holds r, the amount by which the
    look-ahead overrated the particle, and the particle's guide unless all have the `shared` one.
    """

    def __init__(
        self,
        parameters: MoveParameters,
        window: Window,
        memory: Mapping[str, float],
        shared: Guide | None,
    ) -> None:
        super().__init__(parameters, window, memory)
        self._shared = shared

    def draw(self, start: Array, extra: tuple[Array, ...]) -> Paths:
        """Fresh paths from the guide's Gaussian."""
        window = self.window
        width = window.steps * window.model.noise_size + len(window.sensors)
        return self._steer(start, _mirrored_normals(window, width), extra)

    def run(self, paths: Paths, noise: Array) -> Paths:
        return self._steer(paths.start, noise, paths.extra)

    def run_with_gradient(self, paths: Paths, noise: Array) -> tuple[Paths, Array]:
        guide = self._guide(paths.extra)
        steered, residual = guide.steer(paths.extra[0], noise)
        moved, gradient = super().run_with_gradient(paths, self._by_step(steered))
        gradient = guide.leftover_gradient(gradient.reshape(steered.shape), residual)
        return self._leftover(moved, noise, residual, paths.extra), gradient

    def _steer(self, start: Array, normals: Array, extra: tuple[Array, ...]) -> Paths:
        noise, residual = self._guide(extra).steer(extra[0], normals)
        return self._leftover(
            self.window.run(start, self._by_step(noise)), normals, residual, extra
        )

    def _leftover(
        self, paths: Paths, normals: Array, residual: Array, extra: tuple[Array, ...]
    ) -> Paths:
        potential = paths.potential - self._guide(extra).potential(residual) + extra[1]
        return replace(paths, noise=normals, potential=potential, extra=extra)

    def _guide(self, extra: tuple[Array, ...]) -> Guide:
        return self._shared or Guide(*extra[2:])

    def _by_step(self, noise: Array) -> Array:
        return noise.reshape(len(noise), self.window.steps, self.window.model.noise_size)


def _mirrored_normals(window: Window, width: int) -> Array:
    """Particles 2j and 2j + 1 draw opposite numbers.

    They are often copies of one ancestor, so most of their sampling error cancels in the mean.
    """
    rows = window.team.rows
    first, last = rows.start // 2, (rows.stop + 1) // 2
    seed = int(window.draws("guide").shared().integers(2**63))
    pairs = np.empty((last - first, 2, width))
    pairs[:, 0] = Draws(seed, last - first, first=first).normal(width)
    np.negative(pairs[:, 0], out=pairs[:, 1])
    return pairs.reshape(-1, width)[rows.start % 2 :][: window.team.count]
