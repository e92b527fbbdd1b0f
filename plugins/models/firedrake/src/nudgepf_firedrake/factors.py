"""A PETSc solver, on plain vectors."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import petsctools

from nudgepf import Array, Indices
from nudgepf_firedrake.backend import fd

_SINGULAR = 1e-2  # a singular matrix misses by about one, and a merely stiff one by far less


class Factors:
    """Solves with a matrix as it now is. Entries that are `pinned` solve to zero.

    A solve that fails gives NaN on every rank. The first solve is made here, so that what the
    solver keeps of it is no particle's.
    """

    def __init__(
        self, matrix: Any, pinned: Indices, options: Mapping[str, Any], fields: Sequence[Any]
    ) -> None:
        self._matrix, self._pinned = matrix, pinned
        self._solution, self._load = matrix.createVecs()
        self._ksp = fd.PETSc.KSP().create(matrix.comm)
        self._ksp.setOperators(matrix)
        petsctools.set_from_options(self._ksp, dict(options), default_prefix="nudgepf")
        if self._ksp.pc.getType() == "fieldsplit":
            self._ksp.pc.setFieldSplitIS(*fields)
        with petsctools.inserted_options(self._ksp):
            self.solve(np.ones(self._load.local_size))
        self.works = self._ksp.getConvergedReason() > 0 and np.isfinite(self._solution.norm())

    def solve(self, load: Array) -> Array:
        return self._apply(self._ksp.solve, load)

    def solve_transposed(self, load: Array) -> Array:
        return self._apply(self._ksp.solveTranspose, load)

    def is_singular(self) -> bool:
        """Whether the last solution, put back, misses its load. LU may not notice a zero pivot."""
        miss = self._load.duplicate()
        self._matrix.mult(self._solution, miss)
        miss.axpy(-1.0, self._load)
        return bool(miss.norm() > _SINGULAR * self._load.norm())

    def _apply(self, method: Callable[[Any, Any], None], load: Array) -> Array:
        if len(self._pinned):
            load = load.copy()
            load[self._pinned] = 0.0
        self._load.setArray(load)
        method(self._load, self._solution)
        if self._ksp.getConvergedReason() > 0:
            return self._solution.array_r.copy()
        return np.full_like(load, np.nan)


def direct(matrix: Any) -> dict[str, str]:
    """PETSc's own LU has the least overhead, but it neither pivots nor runs in parallel."""
    own = matrix.comm.size == 1 and matrix.getDiagonal().array_r.all()
    return {
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "petsc" if own else "mumps",
    }


def field_entries(function: Any, matrix: Any) -> list[tuple[str, Any]]:
    """Each field's number and rows, for `fieldsplit`."""
    first, fields = matrix.owner_range[0], []
    for number, part in enumerate(function.subfunctions):
        rows = fd.PETSc.IS().createStride(part.dat.data_ro.size, first, 1, matrix.comm)
        rows.setBlockSize(part.function_space().block_size)
        fields.append((str(number), rows))
        first += part.dat.data_ro.size
    return fields
