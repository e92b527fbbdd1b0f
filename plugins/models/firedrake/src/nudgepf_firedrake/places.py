"""Where things lie on a mesh, which may wrap round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake.backend import fd


class Box:
    """The extent of a mesh along each axis, and which axes are periodic."""

    def __init__(self, mesh: Any) -> None:
        self._x = x = fd.SpatialCoordinate(mesh)
        vertices = least_at_nodes(fd.FunctionSpace(mesh, "CG", 1), fd.as_vector([*x, *-x]))
        least, negated = np.split(vertices, 2, axis=1)
        ours = [part.min(axis=0, initial=np.inf) for part in (least, negated, least + negated)]
        self.corner, top, seam = np.min(mesh.comm.allgather(ours), axis=0)
        self.lengths = -top - self.corner
        # The cells on either side of a periodic seam place its vertices a whole length apart.
        self.wraps = (self.lengths > 0) & np.isclose(-seam, self.lengths, rtol=1e-9, atol=0)

    @property
    def period(self) -> tuple[float | None, ...] | None:
        axes = zip(self.lengths.tolist(), self.wraps, strict=True)
        lengths = tuple(length if wraps else None for length, wraps in axes)
        return lengths if self.wraps.any() else None

    def centres(self, mean: Callable[[Any], Array]) -> Array:
        """The centres of some densities, given how to take their means of an expression."""
        columns = []
        for x, corner, length, wraps in zip(
            self._x, self.corner, self.lengths, self.wraps, strict=True
        ):
            if wraps:
                angle = 2 * np.pi * (x - fd.Constant(corner)) / fd.Constant(length)
                turns = np.arctan2(mean(fd.sin(angle)), mean(fd.cos(angle))) / (2 * np.pi)
                columns.append(corner + length * (turns.round(12) % 1))
            else:
                columns.append(mean(x))
        return np.stack(columns, axis=1)

    def distances(self, points: Array, centre: Array) -> Array:
        gaps = np.abs(points - centre)
        shortest = np.where(self.wraps, np.minimum(gaps, self.lengths - gaps), gaps)
        return np.sqrt(np.sum(shortest**2, axis=1))


def is_nodal(space: Any) -> bool:
    """Whether each entry is a value at a point, as for Lagrange elements."""
    element = space.ufl_element()
    return element.mapping() == "identity" and space.finat_element.has_pointwise_dual_basis


def node_places(space: Any) -> Array:
    """Where our nodes lie. A flux or a moment lies at the centre of its basis function's square."""
    if is_nodal(space):
        return least_at_nodes(space, fd.SpatialCoordinate(space.mesh()))
    alone = space.collapse()
    square = fd.inner(fd.TrialFunction(alone), fd.TestFunction(alone))
    on_facets = space.ufl_element().family() == "HDiv Trace"

    def integral(weight: Any) -> Array:
        density = weight * square
        form = density * fd.ds + fd.avg(density) * fd.dS if on_facets else density * fd.dx
        return fd.assemble(form, diagonal=True).dat.data_ro.reshape(-1, space.block_size)[:, 0]

    masses = integral(1)
    return Box(space.mesh()).centres(lambda weight: integral(weight) / masses)


def least_at_nodes(space: Any, vector: Any) -> Array:
    """A vector's values at our nodes. Where cells disagree, as at a periodic seam, the least."""
    element = space.ufl_element()
    scalar = element.sub_elements[0] if element.reference_value_shape else element
    target = fd.VectorFunctionSpace(space.mesh(), scalar, dim=len(vector))
    values = fd.Function(target)
    values.dat.data_with_halos[:] = np.inf
    least = values.interpolate(vector, access=fd.MIN).dat.data_ro
    return least.reshape(-1, len(vector)).copy()
