"""Linear solves with a step's Jacobian and its transpose."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import petsctools

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Matrix
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.vectors import norm

_SINGULAR = 1e-2  # a singular matrix misses by about one, and a merely stiff one by far less


class Jacobian:
    """A matrix and its factors. Entries that are `pinned` by Dirichlet conditions solve to zero.

    A solve that fails gives NaN on every rank, and the next `factor` starts afresh.
    """

    def __init__(self, matrix: Matrix, stage: Stage, pinned: Indices) -> None:
        space = stage.unknown.function.function_space()
        self._matrix, self._pinned, self._comm = matrix, pinned, space.comm
        self._pinned_rows = (matrix.petsc.owner_range[0] + pinned).astype(fd.PETSc.IntType)
        self._any_pinned = self._comm.allreduce(len(pinned)) > 0
        self._solution, self._load = matrix.petsc.createVecs()
        self._ksp = fd.PETSc.KSP().create(self._comm)
        self._ksp.setOperators(matrix.petsc)
        self._assemble()
        try:
            self._set_up(stage)
        except fd.PETSc.Error as error:
            reason = str(error).splitlines()[-1].removeprefix("[0] ")
            raise NudgepfError(f"{stage.name} has a faulty linear_solver: {reason}") from error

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

    def _set_up(self, stage: Stage) -> None:
        """Make the first solve here, so that what a solver keeps of it is no particle's."""
        options = stage.linear_solver
        defaults: dict[str, Any] = {"ksp_rtol": 1e-12}
        if "pc_type" not in options:
            defaults |= {"ksp_type": "preonly", "pc_type": "lu"}
            defaults["pc_factor_mat_solver_type"] = self._lu_package()
        petsctools.set_from_options(self._ksp, defaults | dict(options), default_prefix="nudgepf")
        if self._ksp.pc.getType() == "fieldsplit":
            self._ksp.pc.setFieldSplitIS(*self._fields(stage))
        with petsctools.inserted_options(self._ksp):
            trial = self.solve(np.ones(self._load.local_size))
        solved = self._finite and np.isfinite(norm(self._comm, trial))
        if not solved or (not stage.is_step and self._is_singular()):
            raise NudgepfError(
                f"{stage.name} has a Jacobian that cannot be solved with at the SPDE's start. "
                "Check that its form and boundary conditions determine every field, that it is "
                "defined at `start`, and that `linear_solver` suits it. A field that is known "
                "only up to a constant needs a small term such as 1e-6 * u * test * fd.dx."
            )

    def _is_singular(self) -> bool:
        """Whether the last solution, put back, misses its load. LU may not notice a zero pivot."""
        miss = self._load.duplicate()
        self._matrix.petsc.mult(self._solution, miss)
        miss.axpy(-1.0, self._load)
        return bool(miss.norm() > _SINGULAR * self._load.norm())

    def _fields(self, stage: Stage) -> list[tuple[str, Any]]:
        first, fields = self._matrix.petsc.owner_range[0], []
        for number, part in enumerate(stage.unknown.function.subfunctions):
            entries = fd.PETSc.IS().createStride(part.dat.data_ro.size, first, 1, self._comm)
            entries.setBlockSize(part.function_space().block_size)
            fields.append((str(number), entries))
            first += part.dat.data_ro.size
        return fields

    def _lu_package(self) -> str:
        """PETSc's own LU has the least overhead, but it neither pivots nor runs in parallel."""
        if self._comm.size == 1 and self._matrix.petsc.getDiagonal().array_r.all():
            return "petsc"
        return "mumps"


class Jacobians:
    """Stages with the same constant matrix, as in a Runge-Kutta step, share its factors."""

    def __init__(self, varying: Collection[Any]) -> None:
        self._varying = varying
        self._made: dict[Any, Jacobian] = {}

    def of(self, stage: Stage, slope: Any, pinned: Indices) -> Jacobian:
        space = stage.unknown.function.function_space()
        if slope.empty():
            raise NudgepfError(f"{stage.name} has a Jacobian of zero, which cannot be solved with.")
        key: Any = id(stage)
        if not forms.depends(slope, self._varying):
            parameters = frozenset(map(id, forms.valued(slope)))
            pins = tuple(space.comm.allgather(hash(tuple(pinned.tolist()))))
            key = space, slope.signature(), parameters, pins, repr(stage.linear_solver)
        if key not in self._made:
            self._made[key] = Jacobian(Matrix(slope, self._varying), stage, pinned)
        return self._made[key]
