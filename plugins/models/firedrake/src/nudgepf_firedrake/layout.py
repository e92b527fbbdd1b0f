"""An order for a space's entries that does not depend on how its mesh is split."""

from typing import Any

import numpy as np

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.places import is_nodal, least_at_nodes, node_places


class Layout:
    """Files list field after field, component after component, and within those by x, y and z.

    `positions` says where in a file each of this rank's entries goes. `parts` lists the entries
    of each part of the space, and `fields` those of each component.
    """

    def __init__(self, space: Any) -> None:
        self.size = 0
        self.fields: dict[str, Indices] = {}
        self.parts: dict[str, Indices] = {}
        positions, places = [], []
        for name, part in named_fields(space).items():
            ranks, points = _sorted_nodes(part)
            width = part.block_size
            starts = self.size + len(points) * np.arange(width)
            positions.append((ranks[:, None] + starts).ravel())
            places += [points] * width
            for component, start in enumerate(starts):
                label = f"{name}_{component}" if width > 1 else name
                self.fields[label] = start + np.arange(len(points))
            self.parts[name] = self.size + np.arange(width * len(points))
            self.size += width * len(points)
        self.positions: Indices = np.concatenate(positions)
        self.coordinates: Array = np.concatenate(places)


def named_fields(space: Any) -> dict[str, Any]:
    """The parts of a space, under their own names if they have distinct ones."""
    names = [part.name for part in space]
    if not all(names) or len(set(names)) < len(names):
        names = [f"u{index}" for index in range(len(names))] if len(names) > 1 else ["u"]
    return dict(zip(names, space, strict=True))


def _sorted_nodes(space: Any) -> tuple[Indices, Array]:
    """The rank of each of our nodes among all, and where all lie, in that order."""
    mesh, comm = space.mesh(), space.comm
    family, dimensions = space.ufl_element().family(), mesh.geometric_dimension
    if family == "Real":
        raise NudgepfError(
            "Real spaces are not supported. For noise that is one number over the whole mesh, "
            "give the SPDE noise_modes=[1] in a DG0 noise_space."
        )
    if not is_nodal(space):
        if comm.size > 1:
            raise NudgepfError(
                f"A mesh with {family} elements cannot be split, since the meaning of their "
                "entries depends on the partition. Use one rank per particle."
            )
        return np.arange(space.node_count), node_places(space)

    # Discontinuous elements may have several nodes at a point: their cells tell them apart.
    x = fd.SpatialCoordinate(mesh)
    centres = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(x)
    pieces = comm.allgather(least_at_nodes(space, fd.as_vector([*x, *centres])))
    keys = np.concatenate(pieces)
    order = np.lexsort([_levels(column) for column in keys.T[::-1]])
    first = sum(len(piece) for piece in pieces[: comm.rank])
    return np.argsort(order)[first : first + len(pieces[comm.rank])], keys[order, :dimensions]


def _levels(values: Array) -> Indices:
    """Number the distinct values, taking as equal those that differ only by round-off."""
    order = np.argsort(values)
    rises = np.diff(values[order], prepend=values[order[0]]) > 1e-12 * np.abs(values).max()
    return np.cumsum(rises)[np.argsort(order)]
