"""The values that sensors read from a state, and their adjoint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Number, Vector
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.chain import Chain
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import AtPoints, Integral
from nudgepf_firedrake.stages import Trace
from nudgepf_firedrake.vectors import Slot, total
from nudgepf_firedrake.watch import Watch

_SLACK = 1e-8  # of a cell: how far outside the mesh a sensor may lie


class Sensors:
    """They read the state, and any stages that are solved for from it: together, the fields.

    Those that are linear in the fields become the rows of one sparse matrix.
    """

    def __init__(self, space: Any, sensors: Sequence[AtPoints | Integral]) -> None:
        self._comm, self._mesh = space.comm, space.mesh().unique()
        listed = list(sensors) if isinstance(sensors, Sequence) else [sensors]
        readings = self._trace(Slot(space), listed)
        self._nonlinear: dict[int, tuple[Number, list[Vector | None]]] = {}
        self._rows: list[Any] = []
        self._offsets: list[float] = []
        self._places: list[Array] = []
        for slot in self._slots:
            slot.zero()
        for sensor, reading in zip(listed, readings, strict=True):
            if isinstance(sensor, AtPoints):
                self._add_points(sensor.positions, reading)
            else:
                self._add_integral(reading)
        if not self._rows:
            raise NudgepfError("The model has no sensors. Give it at least one.")
        self._matrix = sparse.vstack(self._rows, format="csr")
        self._transposed = self._matrix.T.tocsr()
        self.coordinates = np.array(self._places)

    def read(self, states: Array) -> Array:
        """From our entries (N, entries) to whole values (N, sensors)."""
        if len(self._slots) == 1 and not self._nonlinear:
            return total(self._comm, (self._matrix @ states.T).T) + self._offsets
        values = np.full((len(states), len(self._offsets)), np.nan)
        for state, row in zip(states, values, strict=True):
            if fields := self._chain.run([state]):
                row[:] = total(self._comm, self._matrix @ np.concatenate(fields)) + self._offsets
                for index, (functional, _) in self._nonlinear.items():
                    row[index] = functional.assemble()
        return values

    def pull_back(self, state: Array, cotangents: Array) -> Array:
        """From cotangents (k, sensors) at one state to those of our entries (k, entries)."""
        pulled = (self._transposed @ cotangents.T).T
        if len(self._slots) == 1 and not self._nonlinear:
            return pulled
        fields = self._chain.run([state])
        if fields is None:
            return np.full((len(cotangents), len(state)), np.nan)
        by_field = np.split(pulled, np.cumsum([len(field) for field in fields[:-1]], dtype=int), 1)
        for index, (_, gradients) in self._nonlinear.items():
            for rows, gradient in zip(by_field, gradients, strict=True):
                if gradient:
                    rows += cotangents[:, index, None] * gradient.assemble()
        return self._chain.pull_back(fields, dict(enumerate(by_field)), [0])[0]

    def _trace(self, state: Slot, sensors: list[Any]) -> list[Any]:
        """What each sensor reads, as an expression or a functional of the fields."""
        for sensor in sensors:
            if not isinstance(sensor, AtPoints | Integral):
                raise NudgepfError(f"A sensor must be an AtPoints or an Integral, not {sensor!r}.")
        clock = Clock(0.0, {}, lambda _: {})
        trace = Trace("A sensor", {"the state": state}, clock)
        with trace.recording():
            readings = [trace.resolved(sensor.reads(state.function)) for sensor in sensors]
        self._chain = Chain([state], trace.stages, clock, trace.varying, [state.read()])
        if any(boundary.follows for boundary in self._chain.boundaries):
            raise NudgepfError(
                "A sensor has a stage whose boundary follows the time, but sensors read the state "
                "alone. Make that field a part of the state."
            )
        self._slots = self._chain.slots
        self._fields = [slot.function for slot in self._slots]
        boundaries = self._chain.boundaries
        self.used = [*trace.parameters, *(p for b in boundaries for p in b.parameters)]
        self.watch = Watch(self.used, self._comm)
        return readings

    def _add(self, blocks: list[Any], places: Array, offsets: Array | list[float]) -> None:
        """Some sensors' rows, in a block for each field; None for a field that they ignore."""
        filled = [
            sparse.csr_array((len(places), slot.size) if block is None else block)
            for block, slot in zip(blocks, self._slots, strict=True)
        ]
        self._rows.append(sparse.hstack(filled))
        self._places.extend(places)
        self._offsets.extend(offsets)

    def _add_integral(self, functional: Any) -> None:
        if (
            not isinstance(functional, fd.Form)
            or functional.arguments()
            or not forms.depends(functional, self._fields)
        ):
            raise NudgepfError(
                f"Sensor {len(self._places)} must read an integral of the state, like u * fd.dx."
            )
        functional = forms.with_fixed_quadrature(functional)
        slopes = [forms.derivative(functional, field) for field in self._fields]
        gradients = [None if slope.empty() else Vector(slope) for slope in slopes]
        nowhere = np.full((1, self._mesh.geometric_dimension), np.nan)
        if forms.depends(slopes, self._fields):
            self._nonlinear[len(self._places)] = Number(functional), gradients
            self._add([None] * len(slopes), nowhere, [0.0])
        else:
            blocks = [gradient and gradient.assemble()[None] for gradient in gradients]
            self._add(blocks, nowhere, [Number(functional).assemble()])

    def _add_points(self, positions: Any, reading: Any) -> None:
        first = len(self._places)
        points = _checked_points(positions, self._mesh.geometric_dimension, first)
        if not len(points):
            return
        slopes = _linear_slopes(reading, self._fields, first)
        at_points, numbers = _locate(self._mesh, points, first)
        offsets = np.zeros(len(points))
        offsets[numbers[self._comm.rank]] = fd.assemble(
            fd.interpolate(reading, at_points)
        ).dat.data_ro
        blocks = [
            None if slope is None else _point_rows(slope, at_points, np.concatenate(numbers))
            for slope in slopes
        ]
        self._add(blocks, points, total(self._comm, offsets))


def _point_rows(slope: Any, at_points: Any, numbers: Indices) -> Any:
    matrix = fd.assemble(fd.interpolate(slope, at_points), mat_type="aij").petscmat
    # The transpose has a row for each of our entries, wherever the sensors lie.
    starts, columns, weights = matrix.transpose().getValuesCSR()
    shape = len(starts) - 1, len(numbers)
    rows = sparse.csr_array((weights, numbers[columns], starts), shape=shape).T
    rows.eliminate_zeros()
    return rows


def _checked_points(positions: Any, dimensions: int, first: int) -> Array:
    try:
        points = np.array(positions, dtype=float).reshape(len(positions), dimensions)
        if np.isfinite(points).all():
            return points
    except (TypeError, ValueError):
        pass
    raise NudgepfError(
        f"The positions of sensors {first} and on must be a list of points, each with "
        f"{dimensions} finite coordinate(s), not {positions!r:.80}."
    )


def _linear_slopes(reading: Any, fields: list[Any], first: int) -> list[Any]:
    """What is read of each field, as an expression in a trial function; None if nothing."""
    if getattr(reading, "ufl_shape", None) != ():
        raise NudgepfError(
            f"Sensors {first} and on must each read one number. Choose a component of the "
            "state, as in AtPoints(positions, reads=lambda u: u[0])."
        )
    slopes = [forms.slope(reading, f) if forms.depends(reading, [f]) else None for f in fields]
    if forms.depends(slopes, fields) or not forms.depends(reading, fields):
        raise NudgepfError(
            f"Sensors {first} and on must read something linear in the state. For a nonlinear "
            "reading use an Integral, weighted by a narrow bump."
        )
    return slopes


def _locate(mesh: Any, points: Array, first: int) -> tuple[Any, list[Indices]]:
    """A space of values at the points, and which point each rank's entries in it are."""
    tolerance = mesh.tolerance
    cloud = fd.VertexOnlyMesh(mesh, points, tolerance=_SLACK, missing_points_behaviour="ignore")
    mesh.tolerance = tolerance
    given = fd.Function(fd.FunctionSpace(cloud.input_ordering, "DG", 0))
    given.dat.data[:] = np.arange(given.dat.data_ro.size)
    at_points = fd.FunctionSpace(cloud, "DG", 0)
    ours = fd.assemble(fd.interpolate(given, at_points)).dat.data_ro
    numbers = mesh.comm.allgather(ours.astype(int))
    outside = np.setdiff1d(np.arange(len(points)), np.concatenate(numbers))
    if outside.size:
        where = ", ".join(f"{value:g}" for value in points[outside[0]])
        others = f", as do {outside.size - 1} more" if outside.size > 1 else ""
        raise NudgepfError(
            f"Sensor {first + outside[0]} at ({where}) lies outside the mesh{others}. "
            "Move it inside, or leave it out."
        )
    return at_points, numbers
