"""The Gaussian that a window's noise would follow, given the reading, if the model were linear.

With observed values h(0) + Gξ and error variance R, the miss has covariance C = GGᵀ + R. Both
G and C are sparse. Every product is taken for one particle, so none depends on the batch.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from nudgepf import Array, Indices
from nudgepf_local_guided.layout import Layout

_LEAST_VARIANCE = 1e-10  # as a share of GGᵀ's diagonal: any less, and C may not factorise
_BLOCK = 1 << 17  # numbers at a time, so that they stay in cache


class Guide:
    """Values at the sensors are for those that were read."""

    def __init__(self, layout: Layout, blocks: Array, read: Indices, variance: Array) -> None:
        """`blocks` is G on each tile, (tiles, colours, entries of a tile · steps)."""
        self._layout, self._blocks, self._read = layout, blocks, read
        self.variance, self.size = variance, blocks.size

    def effect(self, noise: Array) -> Array:
        """Gξ, for one particle's (steps, noise)."""
        parts = self._blocks @ self._layout.tiled(noise)[:, :, None]
        total = np.bincount(self._layout.owners.ravel(), parts.ravel(), len(self._layout.colour))
        return total[self._read].astype(float, copy=False)

    def pull_back(self, cotangent: Array) -> Array:
        """Gᵀw, as (steps, noise)."""
        at_owners = self._at_all_sensors(cotangent, 0.0)[self._layout.owners]
        return self._layout.untiled(at_owners[:, None] @ self._blocks)

    def steering(self, miss: Array) -> Array:
        """GᵀC⁻¹r: what to add to the noise."""
        return self.pull_back(self._factors.solve(miss))

    def whitened(self, sensors: Indices, real: NDArray[np.bool_], misses: Array) -> Array:
        """Misses (B, k, n) over the Cholesky factors of their blocks of C, a few at a time."""
        found, step = np.empty(misses.shape), max(1, _BLOCK // sensors.shape[1] ** 2)
        for first in range(0, len(sensors), step):
            part = slice(first, first + step)
            roots = np.linalg.cholesky(self._covariance_among(sensors[part], real[part]))
            found[part] = np.linalg.solve(roots, misses[part])
        return found

    def _covariance_among(self, sensors: Indices, real: NDArray[np.bool_]) -> Array:
        """C's blocks (B, k, k) for lists of sensors (B, k), and the identity where not `real`."""
        rows, columns = np.broadcast_arrays(sensors[:, :, None], sensors[:, None])
        blocks = self._covariance[rows.ravel(), columns.ravel()].reshape(rows.shape)
        return np.where(real[:, :, None] & real[:, None], blocks, np.eye(sensors.shape[1]))

    @cached_property
    def _covariance(self) -> csc_array:
        products, owners = self._blocks @ self._blocks.mT, self._layout.owners
        variance = self._at_all_sensors(self.variance, 1.0)
        own = np.bincount(owners.ravel(), np.einsum("tcc->tc", products).ravel(), len(variance))
        whole = self._layout.assembled(products, np.maximum(variance, _LEAST_VARIANCE * own))
        return whole if len(self._read) == len(variance) else whole[self._read][:, self._read]

    @cached_property
    def _factors(self) -> SuperLU:
        # These are SuperLU's settings for a positive definite matrix.
        options = {"SymmetricMode": True}
        return splu(self._covariance, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)

    def _at_all_sensors(self, values: Array, unread: float) -> Array:
        filled = np.full(len(self._layout.colour), unread)
        filled[self._read] = values
        return filled
