"""The mean and spread as VTK files, for ParaView.

Firedrake's own writer needs the VTK library, and cannot go back to an earlier window, as a
resumed run does.
"""

import base64
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from ufl.classes import CellCoordinate

from nudgepf import Array, Indices
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.layout import named_fields
from nudgepf_firedrake.places import is_nodal
from nudgepf_firedrake.vectors import Slot

_INDEX = "fields.pvd"
_SIMPLEX_CODES = {1: 3, 2: 5, 3: 10}  # VTK's line, triangle and tetrahedron


class ParaView:
    """Samples each cell on a lattice as fine as the elements, and joins that into simplices.

    Cells share no points, so jumps and periodic seams are drawn as they are.
    """

    def __init__(self, space: Any) -> None:
        self._state, self._fields = Slot(space), named_fields(space)
        self._mesh = space.mesh().unique()
        degree = max(1, *(int(np.max(part.ufl_element().degree())) for part in space))
        family = "DG" if self._mesh.ufl_cell().is_simplex else "DQ"
        self._scalars = fd.FunctionSpace(self._mesh, family, degree, variant="equispaced")
        self._samplers: dict[tuple[int, ...], Any] = {}

        # Firedrake may list the points of each cell in another order.
        self._order: Indices | slice = slice(None)
        lattice = np.rint(degree * self._sample(CellCoordinate(self._mesh)))
        per_cell = self._scalars.finat_element.space_dimension()
        self._order = np.lexsort([*lattice.T, np.arange(len(lattice)) // per_cell])
        pattern = _simplices(lattice[self._order[:per_cell]])
        firsts = np.arange(0, len(lattice), per_cell)
        simplices = (firsts[:, None, None] + pattern).reshape(-1, pattern.shape[1])
        points = self._sample(fd.SpatialCoordinate(self._mesh))
        self._points, self._simplices = _three_wide(points), _right_handed(simplices, points)

    def write(self, folder: Path, window: int, time: float, mean: Array, spread: Array) -> None:
        arrays = {}
        for kind, entries in (("mean", mean), ("spread", spread)):
            self._state.write(entries)
            parts = zip(self._fields.items(), self._state.function.subfunctions, strict=True)
            for (name, space), part in parts:
                # The spread of fluxes or derivatives is not a field in their space.
                if kind == "mean" or is_nodal(space):
                    values = self._sample(part)
                    is_vector = part.ufl_shape in ((2,), (3,))
                    arrays[f"{name}_{kind}"] = _three_wide(values) if is_vector else values
        fd.PETSc.garbage_cleanup(self._mesh.comm)
        if self._mesh.comm.rank == 0:
            folder.mkdir(parents=True, exist_ok=True)
            name = f"window-{window:06d}.vtu"
            _save(_grid(self._points, self._simplices, arrays), folder / name)
            _save(_index(folder / _INDEX, name, time), folder / _INDEX)

    def _sample(self, expression: Any) -> Array:
        """Values at the points of all ranks, (points, components)."""
        shape = expression.ufl_shape
        if shape not in self._samplers:
            space = self._scalars
            if shape:
                space = fd.TensorFunctionSpace(self._mesh, space.ufl_element(), shape=shape)
            self._samplers[shape] = fd.Function(space)
        ours = self._samplers[shape].interpolate(expression).dat.data_ro
        values = np.concatenate(self._mesh.comm.allgather(ours))
        return values.reshape(len(values), -1)[self._order]


def _simplices(lattice: Array) -> Indices:
    if lattice.shape[1] == 1:
        return np.arange(len(lattice) - 1)[:, None] + np.arange(2)
    from scipy.spatial import Delaunay

    simplices = Delaunay(lattice).simplices
    return simplices[np.abs(_signed_sizes(simplices, lattice)) > 0.5]  # some are flat


def _right_handed(simplices: Indices, points: Array) -> Indices:
    """VTK counts a left-handed cell's volume as negative."""
    if simplices.shape[1] == points.shape[1] + 1:
        mirrored = _signed_sizes(simplices, points) < 0
        simplices[mirrored, :2] = simplices[mirrored, 1::-1]
    return simplices


def _signed_sizes(simplices: Indices, points: Array) -> Array:
    return np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]])


def _three_wide(vectors: Array) -> Array:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _grid(points: Array, simplices: Indices, arrays: dict[str, Array]) -> Element:
    count, corners = simplices.shape
    root = _root("UnstructuredGrid")
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(count)}
    piece = SubElement(root[0], "Piece", sizes)
    _add_array(SubElement(piece, "Points"), "points", points)
    cells = SubElement(piece, "Cells")
    _add_array(cells, "connectivity", simplices.reshape(-1, 1))
    _add_array(cells, "offsets", corners * np.arange(1, count + 1)[:, None])
    _add_array(cells, "types", np.full((count, 1), _SIMPLEX_CODES[corners - 1]))
    data = SubElement(piece, "PointData")
    for name, values in arrays.items():
        _add_array(data, name, values)
    return root


def _index(path: Path, name: str, time: float) -> Element:
    """The windows so far, and this one. Later ones are of a run that was cut short."""
    root = _root("Collection")
    if path.exists():
        listed = ElementTree.parse(path).iter("DataSet")
        root[0].extend(entry for entry in listed if float(entry.attrib["timestep"]) < time)
    SubElement(root[0], "DataSet", timestep=repr(float(time)), file=name)
    return root


def _root(kind: str) -> Element:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian")
    root.set("header_type", "UInt64")
    SubElement(root, kind)
    return root


def _add_array(parent: Element, name: str, values: Array | Indices) -> None:
    kind, code = ("Float64", "<f8") if values.dtype.kind == "f" else ("Int64", "<i8")
    raw = values.astype(code).tobytes()
    array = SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    if values.shape[1] > 1:
        array.set("NumberOfComponents", str(values.shape[1]))
    array.text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()


def _save(root: Element, path: Path) -> None:
    """A kill leaves the old file or the new one."""
    ElementTree.indent(root)
    draft = path.with_suffix(".part")
    draft.write_bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
    draft.replace(path)
