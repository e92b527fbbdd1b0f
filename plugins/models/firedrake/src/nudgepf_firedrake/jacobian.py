"""Linear solves with a step's Jacobian and its transpose."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import petsctools

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake.assembly import Matrix
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import norm


class Jacobian:
    """A matrix and its factors. Entries that are `pinned` by Dirichlet conditions solve to zero.

    A solve that fails gives NaN on every rank, and the next `factor` starts afresh.
    """

    def __init__(
        self, matrix: Matrix, space: Any, pinned: Indices, options: Mapping[str, Any]
    ) -> None:
        self._matrix, self._pinned, self._comm = matrix, pinned, space.comm
        self._pinned_rows = (matrix.petsc.owner_range[0] + pinned).astype(fd.PETSc.IntType)
        self._any_pinned = self._comm.allreduce(len(pinned)) > 0
        self._solution, self._load = matrix.petsc.createVecs()
        self._ksp = fd.PETSc.KSP().create(self._comm)
        self._ksp.setOperators(matrix.petsc)
        self._assemble()
        try:
            self._set_up(space, options)
        except fd.PETSc.Error as error:
            reason = str(error).splitlines()[-1].removeprefix("[0] ")
            raise NudgepfError(f"PETSc refused the SPDE's linear_solver: {reason}") from error

    def factor(self) -> None:
        """Follow the present values of the form's inputs."""
        if self._matrix.varies:
            self._assemble()

    def solve(self, load: Array) -> Array:
        return self._apply(self._ksp.solve, load)

    def solve_transposed(self, load: Array) -> Array:
        return self._apply(self._ksp.solveTranspose, load)

    def _assemble(self) -> None:
        self._matrix.assemble()
        if self._any_pinned:
            self._matrix.petsc.zeroRowsColumns(self._pinned_rows, diag=1.0)
        # MUMPS must never see NaN.
        self._finite = np.isfinite(self._matrix.petsc.norm(fd.PETSc.NormType.FROBENIUS))

    def _apply(self, method: Callable[[Any, Any], None], load: Array) -> Array:
        if self._finite:
            if self._any_pinned:
                load = load.copy()
                load[self._pinned] = 0.0
            self._load.setArray(load)
            method(self._load, self._solution)
            if self._ksp.getConvergedReason() > 0:
                return self._solution.array_r.copy()
        return np.full_like(load, np.nan)

    def _set_up(self, space: Any, options: Mapping[str, Any]) -> None:
        """Make the first solve here, so that what a solver keeps of it is no particle's."""
        defaults: dict[str, Any] = {"ksp_rtol": 1e-12}
        if "pc_type" not in options:
            defaults |= {"ksp_type": "preonly", "pc_type": "lu"}
            defaults["pc_factor_mat_solver_type"] = self._lu_package()
        petsctools.set_from_options(self._ksp, defaults | dict(options), default_prefix="nudgepf")
        if self._ksp.pc.getType() == "fieldsplit":
            fields = enumerate(space.dof_dset.field_ises)
            self._ksp.pc.setFieldSplitIS(*((str(index), entries) for index, entries in fields))
        with petsctools.inserted_options(self._ksp):
            trial = self.solve(np.ones(self._load.local_size))
        if not (self._finite and np.isfinite(norm(self._comm, trial))):
            raise NudgepfError(
                "The step's Jacobian cannot be solved with at the SPDE's start. Check that the "
                "step and its boundary conditions determine every field, that the step is "
                "defined at `start`, and that `linear_solver` suits it."
            )

    def _lu_package(self) -> str:
        """PETSc's own LU has the least overhead, but it neither pivots nor runs in parallel."""
        if self._comm.size == 1 and self._matrix.petsc.getDiagonal().array_r.all():
            return "petsc"
        return "mumps"
