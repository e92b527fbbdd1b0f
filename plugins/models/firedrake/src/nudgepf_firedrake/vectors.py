"""Between Firedrake's functions and plain vectors of the entries that this rank owns."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_firedrake import kernels
from nudgepf_firedrake.backend import fd

_ONE_THREAD = 4096  # entries; BLAS shares out longer sums, whose bits then vary with its threads


class Slot:
    """A function or cofunction, read and written as one vector in PETSc's order."""

    def __init__(self, space: Any) -> None:
        self.function = fd.Function(space)
        self._dats = [part.dat for part in self.function.subfunctions]
        ends = np.cumsum([dat.data_ro.size for dat in self._dats]).tolist()
        self._parts = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self.size: int = ends[-1]
        # Firedrake's accessors are slow, and only a split mesh has halos for them to track.
        self._views = self._fresh_views() if space.comm.size == 1 and kernels.enabled() else None

    def read(self) -> Array:
        return np.concatenate(self._views or [dat.data_ro.ravel() for dat in self._dats])

    def write(self, values: Array) -> None:
        for view, part in zip(self._views or self._fresh_views(), self._parts, strict=True):
            view[:] = values[part]

    def zero(self) -> None:
        for view in self._views or self._fresh_views():
            view.fill(0.0)

    def _fresh_views(self) -> list[Array]:
        return [dat.data.reshape(-1) for dat in self._dats]


def view_of(constant: Any) -> Callable[[], Array]:
    """A quick way to a Constant's value, to write it."""
    data = constant.dat
    view = data.data
    return (lambda: view) if kernels.enabled() else (lambda: data.data)


def interpolated(expression: Any, space: Any, what: str) -> Array:
    """Our entries of an expression in a space. A list gives one component after another."""
    expression = fd.as_tensor(expression) if isinstance(expression, list | tuple) else expression
    shape = fd.as_ufl(expression).ufl_shape
    if shape != space.value_shape:
        raise NudgepfError(
            f"The SPDE's {what} has shape {shape}, but its space has shape {space.value_shape}."
        )
    slot = Slot(space)
    slot.function.interpolate(fd.as_ufl(expression))
    return slot.read()


def total(comm: Any, values: Array) -> Array:
    """The sum over a group's ranks. Unlike an all-reduce, it gives each the very same bits."""
    if comm.size == 1:
        return values
    summed = np.empty(values.shape)
    comm.Reduce(np.ascontiguousarray(values), summed)
    comm.Bcast(summed)
    return summed


def norm(comm: Any, values: Array) -> float:
    """The length of a vector that is split over a group's ranks."""
    ours = values @ values if len(values) < _ONE_THREAD else np.einsum("i,i", values, values)
    return math.sqrt(ours if comm.size == 1 else sum(comm.allgather(float(ours))))
