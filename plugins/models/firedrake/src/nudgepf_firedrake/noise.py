"""From a step's standard normal numbers to its noise function, and back for the adjoint."""

import numpy as np
from scipy import sparse

from nudgepf import Array, NudgepfError
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.layout import Layout
from nudgepf_firedrake.vectors import interpolated, total


class Noise:
    """A linear map. The numbers are whole on every rank; the entries are those that it owns."""

    def __init__(self, spde: SPDE) -> None:
        space, self._comm = spde.noise_space, spde.noise_space.comm
        if spde.noise_modes is None:
            layout = Layout(space)
            self._matrix = sparse.eye_array(layout.size, format="csr")[layout.positions]
        elif len(spde.noise_modes):
            modes = [interpolated(mode, space, "noise mode") for mode in spde.noise_modes]
            self._matrix = sparse.csr_array(np.transpose(modes))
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
