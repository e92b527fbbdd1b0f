"""Guided paths, and moves that keep the guide's Gaussian.

A path's `noise` holds the standard normals that the guide steers, so plain pCN on them is
right. Its `potential` is what the guide and the look-ahead have left over.
"""

from dataclasses import replace

from nudgepf import Array, Jitter, Paths, Window
from nudgepf_guided.guide import Guide


def guided_paths(window: Window, start: Array, normals: Array, extra: tuple[Array, ...]) -> Paths:
    """`extra` is the look-ahead's excess over the guide's log evidence, and then the guide."""
    noise, residual = Guide(*extra[1:]).steer(normals)
    return _leftover(window.run(start, _by_step(window, noise)), normals, residual, extra)


class GuidedJitter(Jitter):
    def run(self, paths: Paths, noise: Array) -> Paths:
        return guided_paths(self.window, paths.start, noise, paths.extra)

    def run_with_gradient(self, paths: Paths, noise: Array) -> tuple[Paths, Array]:
        guide = Guide(*paths.extra[1:])
        steered, residual = guide.steer(noise)
        moved, gradient = super().run_with_gradient(paths, _by_step(self.window, steered))
        gradient = guide.leftover_gradient(gradient.reshape(steered.shape), residual)
        return _leftover(moved, noise, residual, paths.extra), gradient


def _by_step(window: Window, noise: Array) -> Array:
    return noise.reshape(len(noise), window.steps, window.model.noise_size)


def _leftover(paths: Paths, normals: Array, residual: Array, extra: tuple[Array, ...]) -> Paths:
    potential = paths.potential - Guide(*extra[1:]).potential(residual) + extra[0]
    return replace(paths, noise=normals, potential=potential, extra=extra)
