"""From a step's standard normal numbers to its noise function, and back for the adjoint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nudgepf import Array, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.layout import Layout
from nudgepf_firedrake.places import Box, node_places
from nudgepf_firedrake.vectors import interpolated, total
from nudgepf_firedrake.watch import Watch

# A local mode's radius, at most, over the mesh's diameter. The most compact sine has 0.18.
_LOCAL = 0.1


class Noise:
    """A linear map. The numbers are whole on every rank; the entries are those that it owns."""

    def __init__(self, space: Any, modes: Sequence[Any] | None) -> None:
        self._comm = space.comm
        self.used = forms.valued(list(modes) if modes is not None else [])
        self.watch = Watch(self.used, self._comm)
        self.coordinates: Array | None
        if modes is None:
            layout = Layout(space)
            self._matrix = sparse.eye_array(layout.size, format="csr")[layout.positions]
            self.coordinates = layout.coordinates
        elif len(modes):
            rows = [
                sparse.csr_array(interpolated(mode, space, "noise mode")[None]) for mode in modes
            ]
            self._matrix = sparse.vstack(rows).T.tocsr()
            self.coordinates = _peaks(space, rows)
        else:
            raise NudgepfError("The SPDE's noise_modes is empty. Give at least one mode.")
        self._transposed = self._matrix.T.tocsr()
        self.size: int = self._matrix.shape[1]

    def entries(self, numbers: Array) -> Array:
        """(steps, noise) -> (steps, entries)."""
        return (self._matrix @ numbers.T).T

    def pull_back(self, cotangents: Array) -> Array:
        """(k, steps, entries) -> (k, steps, noise)."""
        count, steps, entries = cotangents.shape
        pulled = (self._transposed @ cotangents.reshape(count * steps, entries).T).T
        return total(self._comm, pulled).reshape(count, steps, self.size)


def _peaks(space: Any, modes: list[Any]) -> Array | None:
    """Where each mode acts, if all of them are bumps."""
    if any(part.ufl_element().family() == "Real" for part in space):
        return None
    box, comm = Box(space.mesh().unique()), space.comm
    places = np.concatenate([node_places(part).repeat(part.block_size, axis=0) for part in space])
    centres = []
    for mode in modes:
        points, weights = places[mode.indices], mode.data**2
        # Rounded, so that a tie between peaks is settled alike however the mesh is split.
        heights = weights.astype(np.float32)
        top = heights == heights.max(initial=0)
        peaks = zip(heights[top].tolist(), points[top].round(12).tolist(), strict=True)
        height, centre = max(comm.allgather(max(peaks, default=(0.0, []))))
        if not height > 0:
            return None
        squares = box.distances(points, np.array(centre)) ** 2
        moment, mass = total(comm, np.array([weights @ squares, weights.sum()]))
        if moment > mass * _LOCAL**2 * np.sum(box.lengths**2):
            return None
        centres.append(centre)
    return np.array(centres)
