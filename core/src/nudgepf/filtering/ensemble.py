"""Particles between windows, and their paths through one."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.filtering.weights import Weights


@dataclass(frozen=True)
class Ensemble:
    """All that a filter carries from one window to the next, and so all that is checkpointed."""

    state: Array
    """A row for each particle of this process."""
    weights: Weights
    memory: Mapping[str, float] = field(default_factory=dict)
    """Whatever the filter has learnt, such as a step size. The same on every rank."""
    past: Array | None = None
    """When smoothing: the particles' earlier states, (count, lags, state), the oldest first."""


@dataclass(frozen=True)
class Paths:
    """For each particle of this process: its way through a window, and its fit to the reading."""

    start: Array
    noise: Array
    end: Array
    observed: Array
    """The values at the sensors that were read."""
    potential: Array
    """Φ, which is NaN where the solve failed."""
    extra: tuple[Array, ...] = ()
    """More rows that belong with `start`: resampling carries them and moves leave them."""

    def replaced(self, where: NDArray[np.bool_], by: "Paths") -> "Paths":
        """These paths, with some taken from another set that has the same starts."""
        return Paths(
            self.start,
            pick_rows(where, by.noise, self.noise),
            pick_rows(where, by.end, self.end),
            pick_rows(where, by.observed, self.observed),
            pick_rows(where, by.potential, self.potential),
            self.extra,
        )


def pick_rows(where: NDArray[np.bool_], these: Array, otherwise: Array) -> Array:
    picked = otherwise.copy()
    picked[where] = these[where]
    return picked
