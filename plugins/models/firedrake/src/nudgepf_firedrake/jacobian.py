"""Linear solves with a step's Jacobian and its transpose."""

from collections.abc import Collection
from typing import Any

import numpy as np

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Matrix
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.factors import Factors, direct, field_entries


class Jacobian:
    """A matrix and its factors. A solve that fails gives NaN, and `update` starts afresh."""

    def __init__(self, matrix: Matrix, stage: Stage, pinned: Indices) -> None:
        self._matrix, self.petsc, self.varies = matrix, matrix.petsc, matrix.varies
        self._pinned_rows = (self.petsc.owner_range[0] + pinned).astype(fd.PETSc.IntType)
        self._any_pinned = stage.unknown.function.comm.allreduce(len(pinned)) > 0
        self._assemble()
        if self._finite:
            self._factors = _factors(self.petsc, stage, pinned)
        solvable = self._finite and self._factors.works
        # Only a stage's direct solve is held to this: a step may have a harmless null space.
        exact = not (stage.is_step or stage.linear_solver)
        if not solvable or (exact and self._factors.is_singular()):
            raise NudgepfError(
                f"{stage.name} has a Jacobian that cannot be solved with at the SPDE's start. "
                "Check that its form and boundary conditions determine every field, that it is "
                "defined at `start`, and that `linear_solver` suits it. A field that is known "
                "only up to a constant needs a small term such as 1e-6 * u * test * fd.dx."
            )

    def update(self) -> None:
        """Follow the present values of the form's inputs. The next solve factorises."""
        if self.varies:
            self._assemble()

    def solve(self, load: Array) -> Array:
        return self._factors.solve(load) if self._finite else np.full_like(load, np.nan)

    def solve_transposed(self, load: Array) -> Array:
        return self._factors.solve_transposed(load) if self._finite else np.full_like(load, np.nan)

    def _assemble(self) -> None:
        self._matrix.assemble()
        if self._any_pinned:
            self.petsc.zeroRowsColumns(self._pinned_rows, diag=1.0)
        # MUMPS must never see NaN.
        self._finite = np.isfinite(self.petsc.norm(fd.PETSc.NormType.FROBENIUS))


def _factors(matrix: Any, stage: Stage, pinned: Indices) -> Factors:
    given = dict(stage.linear_solver)
    options = {"ksp_rtol": 1e-12} | ({} if "pc_type" in given else direct(matrix)) | given
    try:
        return Factors(matrix, pinned, options, field_entries(stage.unknown.function, matrix))
    except fd.PETSc.Error as error:
        reason = str(error).splitlines()[-1].removeprefix("[0] ")
        raise NudgepfError(f"{stage.name} has a faulty linear_solver: {reason}") from error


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
