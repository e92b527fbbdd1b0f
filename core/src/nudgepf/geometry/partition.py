"""A smooth partition of unity over a model's entries, on any mesh."""

import numpy as np
from scipy.sparse import csr_array

from nudgepf.arrays import Array
from nudgepf.geometry.space import Geometry


def partition_of_unity(geometry: Geometry, spacing: float) -> tuple[Array, csr_array]:
    """The patches' centres, and each patch's share of each entry, (patches, entries).

    A patch is a product of cos² bumps round a node of a lattice. Only nodes with entries near
    them are kept, so holes in the domain and the inside of a sphere cost nothing.
    """
    points, count = geometry.entries, len(geometry.entries)
    nodes, shares = np.zeros((count, 1), dtype=np.int64), np.ones((count, 1))
    most_cells = 2 ** (60 // points.shape[1]) - 1  # so that a node's number fits an integer
    for axis, period in zip(points.T, geometry.period, strict=True):
        length = period if np.isfinite(period) else np.ptp(axis)
        cells = round(min(length / spacing, most_cells))
        if cells:
            cell, part = np.divmod((axis - axis.min()) * (cells / length), 1)
            width = cells if np.isfinite(period) else cells + 1
            ends = (cell.astype(np.int64)[:, None] + [0, 1]) % width
            rise = np.sin(np.pi / 2 * part.round(6)) ** 2  # an entry on a node is that node's alone
            nodes = (nodes[:, :, None] * width + ends[:, None]).reshape(count, -1)
            bumps = np.stack([1 - rise, rise], axis=1)
            shares = (shares[:, :, None] * bumps[:, None]).reshape(count, -1)
    entries, corners = shares.nonzero()
    _, patches = np.unique(nodes[entries, corners], return_inverse=True)
    blend = csr_array((shares[entries, corners], (patches, entries)))
    return _centres(geometry, blend), blend


def _centres(geometry: Geometry, blend: csr_array) -> Array:
    """Each patch's centre of mass. Unlike its node, that keeps close to a curved or coarse mesh."""
    starts, points = blend.indptr[:-1], geometry.entries
    anchors = points[blend.indices[starts]]
    offsets = geometry.offset(anchors.repeat(np.diff(blend.indptr), axis=0), points[blend.indices])
    moments = np.add.reduceat(blend.data[:, None] * offsets, starts)
    return anchors + moments / blend.sum(axis=1)[:, None]
