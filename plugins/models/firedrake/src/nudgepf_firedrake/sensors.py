"""The values that sensors read from a state, and their adjoint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from ufl.algorithms import expand_derivatives, extract_coefficients

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Number, Vector
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import AtPoints, Integral
from nudgepf_firedrake.vectors import Slot, total

_SLACK = 1e-8  # of a cell: how far outside the mesh a sensor may lie


class Sensors:
    """Those that are linear in the state become the rows of one sparse matrix."""

    def __init__(self, space: Any, sensors: Sequence[AtPoints | Integral]) -> None:
        self._state, self._comm = Slot(space), space.comm
        self._nonlinear: dict[int, tuple[Number, Vector]] = {}
        self._rows: list[Any] = []
        self._offsets: list[float] = []
        self._places: list[Array] = []
        for sensor in sensors if isinstance(sensors, Sequence) else [sensors]:
            if isinstance(sensor, AtPoints):
                self._add_points(sensor)
            elif isinstance(sensor, Integral):
                self._add_integral(sensor)
            else:
                raise NudgepfError(f"A sensor must be an AtPoints or an Integral, not {sensor!r}.")
        if not self._rows:
            raise NudgepfError("The model has no sensors. Give it at least one.")
        self._matrix = sparse.vstack(self._rows, format="csr")
        self._transposed = self._matrix.T.tocsr()
        self.coordinates = np.array(self._places)

    def read(self, states: Array) -> Array:
        """From our entries (N, entries) to whole values (N, sensors)."""
        values = total(self._comm, (self._matrix @ states.T).T) + self._offsets
        for index, (functional, _) in self._nonlinear.items():
            for state, row in zip(states, values, strict=True):
                self._state.write(state)
                row[index] = functional.assemble()
        return values

    def pull_back(self, state: Array, cotangents: Array) -> Array:
        """From cotangents (k, sensors) at one state to those of our entries (k, entries)."""
        pulled = (self._transposed @ cotangents.T).T
        for index, (_, gradient) in self._nonlinear.items():
            self._state.write(state)
            pulled = pulled + cotangents[:, index, None] * gradient.assemble()
        return pulled

    def _add(self, rows: Any, places: Array, offsets: Array | list[float]) -> None:
        self._rows.append(sparse.csr_array(rows))
        self._places.extend(places)
        self._offsets.extend(offsets)

    def _add_integral(self, sensor: Integral) -> None:
        state = self._state.function
        functional = sensor.reads(state)
        if (
            not isinstance(functional, fd.Form)
            or functional.arguments()
            or not forms.depends(functional, [state])
        ):
            raise NudgepfError(
                f"Sensor {len(self._places)} must read an integral of the state, like u * fd.dx."
            )
        functional = forms.with_fixed_quadrature(functional)
        gradient = forms.derivative(functional, state)
        nowhere = np.full((1, state.function_space().mesh().geometric_dimension), np.nan)
        if forms.depends(gradient, [state]):
            self._nonlinear[len(self._places)] = Number(functional), Vector(gradient)
            self._add(np.zeros((1, self._state.size)), nowhere, [0.0])
        else:
            at_zero = Number(functional).assemble()
            self._add(Vector(gradient).assemble()[None], nowhere, [at_zero])

    def _add_points(self, sensor: AtPoints) -> None:
        state, first = self._state.function, len(self._places)
        mesh = state.function_space().mesh().unique()
        points = _checked_points(sensor.positions, mesh.geometric_dimension, first)
        if not len(points):
            return
        reading = _linear_reading(sensor, state, first)
        at_points, numbers = _locate(mesh, points, first)
        matrix = fd.assemble(fd.interpolate(reading, at_points), mat_type="aij").petscmat
        at_zero = fd.assemble(fd.interpolate(sensor.reads(state), at_points)).dat.data_ro
        offsets = np.zeros(len(points))
        offsets[numbers[self._comm.rank]] = at_zero
        # The transpose has a row for each of our entries, wherever the sensors lie.
        starts, columns, weights = matrix.transpose().getValuesCSR()
        shape = self._state.size, len(points)
        rows = sparse.csr_array((weights, np.concatenate(numbers)[columns], starts), shape=shape).T
        rows.eliminate_zeros()
        self._add(rows, points, total(self._comm, offsets))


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


def _linear_reading(sensor: AtPoints, state: Any, first: int) -> Any:
    """What is read, as an expression in a trial function."""
    reading = sensor.reads(state)
    if getattr(reading, "ufl_shape", None) != ():
        raise NudgepfError(
            f"Sensors {first} and on must each read one number. Choose a component of the "
            "state, as in AtPoints(positions, reads=lambda u: u[0])."
        )
    trial = fd.TrialFunction(state.function_space())
    slope = expand_derivatives(fd.derivative(reading, state, trial))
    if state in extract_coefficients(slope) or state not in extract_coefficients(reading):
        raise NudgepfError(
            f"Sensors {first} and on must read something linear in the state. For a nonlinear "
            "reading use an Integral, weighted by a narrow bump."
        )
    return slope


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
