"""A long ring, stepped as overlapping stretches that each fit in the processor's cache.

One step's influence dies away exponentially with distance. So a stretch, closed into a small
ring of its own, agrees with the whole ring to the solver's tolerance but in its margins, and
those are thrown away after every step. A particle's stretches fill the kernel's lanes.
"""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nudgepf import Array, Indices
from nudgepf_sks import SksParameters
from nudgepf_sks.kernel import Kernel, Tape, checked

_FADED = 1e-13  # of a kick's largest response: under the tolerance of Newton's method
_LANES = 8  # the widest vector's; stretches come in multiples of it, on every processor alike
_LEAST_MARGINS = 4  # in a stretch: any shorter, and the overlap costs more than the cache saves
_USUAL_MARGINS = 12  # the fastest of 4 to 32, with the paper's cells
_FADING = 1 / 8  # of a margin
_SHORT_RING = 2048  # cells: such a ring stays in cache as it is


class Stretches:
    def __init__(self, parameters: SksParameters, positions: Array, margin: int) -> None:
        self._cells, self._margin = parameters.cells, margin
        self._count = _LANES * max(1, round(self._cells / (_LANES * _USUAL_MARGINS * margin)))
        self._core = -(-self._cells // self._count)
        self._kernel = _ring(parameters, self._core + 2 * margin)
        self._places = positions * (parameters.cells / parameters.length)

    @classmethod
    def if_long(cls, parameters: SksParameters, positions: Array) -> Self | None:
        """None for a ring that is better solved whole."""
        if parameters.cells <= _SHORT_RING:
            return None
        margin = _reach(parameters, parameters.cells // (_LANES * _LEAST_MARGINS))
        return None if margin is None else cls(parameters, positions, margin)

    def advance(
        self, state: Array, noise: Array, *, record: bool
    ) -> tuple[Array, list[list[Tape]]]:
        """The end states and, if recorded, a tape for each particle and step."""
        state = checked(state, "state", ("particles", 2 * self._cells))
        noise = checked(noise, "noise", (len(state), "steps", self._cells))
        end, tapes = np.empty_like(state), [list[Tape]() for _ in state]
        # Enough particles at once to give every thread a vector's worth of stretches.
        batch = 1 if record else -(-self._kernel.threads * _LANES // self._count)
        for first in range(0, len(state), batch):
            rows = slice(first, first + batch)
            now = self._cut(state[rows]).copy()
            for kicks in self._cut(noise[rows]).swapaxes(0, 1):
                self._renew_margins(now)
                ends, tape = self._kernel.advance(
                    now.reshape(-1, now.shape[2]),
                    kicks.reshape(-1, 1, kicks.shape[2]),
                    record=record,
                )
                now = ends.reshape(now.shape)
                tapes[first] += [tape] if tape else []
            end[rows] = self._join(now)
            end[rows][np.isnan(end[rows]).any(axis=1)] = np.nan
        return end, tapes

    def pull_back(self, tapes: list[list[Tape]], cotangents: Array) -> Array:
        cotangents = checked(cotangents, "cotangents", (len(tapes), "k", len(self._places)))
        steps = len(tapes[0]) if tapes else 0
        gradients = np.empty((*cotangents.shape[:2], steps, self._cells))
        for particle, own_tapes in enumerate(tapes):
            carried = self._seeded(cotangents[particle])
            for step in reversed(range(steps)):
                cut = self._cut(carried).swapaxes(0, 1)
                cut, of_noise = self._kernel.carry_back(own_tapes[step], cut)
                carried = self._join(cut.swapaxes(0, 1))
                gradients[particle, :, step] = self._join(of_noise[:, :, 0].swapaxes(0, 1))
        return gradients

    def _seeded(self, cotangents: Array) -> Array:
        """The adjoint of reading the sensors from the Bernstein coefficients."""
        cell, s = np.divmod(self._places, 1.0)
        entries = (2 * cell.astype(int) + np.arange(3)[:, None]) % (2 * self._cells)
        basis = np.array([(1 - s) ** 2, 2 * s * (1 - s), s**2])
        seeds = np.empty((len(cotangents), 2 * self._cells))
        for seed, row in zip(seeds, cotangents, strict=True):
            seed[:] = np.bincount(entries.ravel(), (basis * row).ravel(), len(seed))
        return seeds

    def _cut(self, rows: Array) -> Array:
        """From (..., entries) to (..., stretches, entries of a stretch with its margins)."""
        per_cell = rows.shape[-1] // self._cells
        margin, core = per_cell * self._margin, per_cell * self._core
        beyond = self._count * core + margin - rows.shape[-1]
        wrapped = np.concatenate([rows[..., -margin:], rows, rows[..., :beyond]], axis=-1)
        return sliding_window_view(wrapped, core + 2 * margin, axis=-1)[..., ::core, :]

    def _renew_margins(self, stretches: Array) -> None:
        slots, sources, fade = self._margins
        for particle in stretches.reshape(len(stretches), -1):
            particle[slots] = particle[sources] * fade

    @cached_property
    def _margins(self) -> tuple[Indices, Indices, Array]:
        """The margins' places among a particle's stretches, their originals', and a factor.

        The factor fades a stretch's ends to zero. A jump there would cost Newton an iteration.
        """
        entries = self._cut(np.arange(2.0 * self._cells)).astype(np.intp)
        places = np.arange(entries.size).reshape(entries.shape)
        sources = self._join(places[None].astype(float))[0].astype(np.intp)[entries]
        copies = sources != places
        from_end = np.minimum(places[0], places[0, ::-1]) / (2 * self._margin * _FADING)
        fade = np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2
        return places[copies], sources[copies], np.broadcast_to(fade, places.shape)[copies]

    def _join(self, stretches: Array) -> Array:
        per_cell = stretches.shape[2] // (self._core + 2 * self._margin)
        cores = stretches[:, :, per_cell * self._margin : -per_cell * self._margin]
        return cores.reshape(len(cores), self._count * cores.shape[2])[:, : per_cell * self._cells]


def _ring(parameters: SksParameters, cells: int) -> Kernel:
    """A ring of so many of the same cells, with no sensors."""
    length = cells * parameters.length / parameters.cells
    return Kernel(parameters.model_copy(update={"cells": cells, "length": length}), np.empty(0))


def _reach(parameters: SksParameters, most: int) -> int | None:
    """How many cells away a step still feels a kick to a calm state; None if over `most`."""
    linear = parameters.model_copy(update={"gamma": 0.0, "noise": 1.0})
    limit = 32
    while True:
        limit = min(2 * limit, most)
        cells = 4 * limit
        kick = np.eye(1, cells)[None]
        end, _ = _ring(linear, cells).advance(np.zeros((1, 2 * cells)), kick, record=False)
        response = np.abs(end[0, :cells])
        if (response[2 * limit :] < _FADED * response.max()).all():
            return int(np.flatnonzero(response >= _FADED * response.max())[-1]) // 2 + 2
        if limit == most:
            return None
