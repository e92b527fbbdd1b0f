"""A cheap stand-in for a large Jacobian, whose factorisation would take most of a step.

It is made from the Jacobian at the SPDE's start, which is no particle's, and from the fields of
the solve in hand. So a result depends on neither its batch nor what was run before.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nudgepf import Array, Indices
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Matrix, Operator, without_zeros
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.factors import Factors, direct, field_entries
from nudgepf_firedrake.jacobian import Jacobian
from nudgepf_firedrake.vectors import Slot, norm

_FILL = 2  # levels: the vorticity model then takes as few iterations as with complete factors
_GOOD_RATE = 0.5  # about what factors from the start give, once the flow has developed
_TRIALS = 6  # iterations, after which the slowest error sets the rate


@dataclass(frozen=True)
class _Block:
    rows: slice
    solver: Factors | Jacobian
    couplings: list[tuple[slice, Operator]]
    """How the rows depend on each earlier block."""


class Preconditioner:
    """Substitution, field by field where the start allows it, and else in one block.

    A block that varies, and is close to a mass matrix, gets incomplete factors of its present
    value. Any other keeps the complete factors of its value at the start.
    """

    def __init__(
        self, at_start: Any, slope: Any, stage: Stage, pinned: Indices, varying: Collection[Any]
    ) -> None:
        matrix, function = without_zeros(at_start), stage.unknown.function
        entries = [rows for _, rows in field_entries(function, matrix)]
        ends = np.cumsum([0, *(rows.local_size for rows in entries)]).tolist()
        self._blocks: list[_Block] = []
        order = _order_of_substitution(matrix, ends, function.comm)
        if not order:
            self._blocks.append(
                _Block(slice(None), _solver(matrix, slope, stage, pinned, varying), [])
            )
        for place, field in enumerate(order):
            first, last = ends[field : field + 2]
            space = function.function_space()[field].collapse()
            solver = _solver(
                matrix.createSubMatrix(entries[field], entries[field]),
                forms.diagonal_block(slope, field, space),
                replace(stage, unknown=Slot(space)),
                pinned[(first <= pinned) & (pinned < last)] - first,
                varying,
            )
            couplings = [
                (block.rows, Operator(matrix.createSubMatrix(entries[field], entries[earlier])))
                for block, earlier in zip(self._blocks, order[:place], strict=True)
            ]
            self._blocks.append(_Block(slice(first, last), solver, couplings))

    def update(self) -> None:
        """Follow the present values of the form's inputs."""
        for block in self._blocks:
            if isinstance(block.solver, Jacobian):
                block.solver.update()

    def solve(self, load: Array) -> Array:
        """Overwrites the load, and gives it."""
        for block in self._blocks:
            for columns, coupling in block.couplings:
                load[block.rows] -= coupling.times(load[columns])
            load[block.rows] = block.solver.solve(load[block.rows])
        return load

    def solve_transposed(self, load: Array) -> Array:
        """Overwrites the load, and gives it."""
        for block in reversed(self._blocks):
            load[block.rows] = block.solver.solve_transposed(load[block.rows])
            for columns, coupling in block.couplings:
                load[columns] -= coupling.transpose_times(load[block.rows])
        return load


def _order_of_substitution(matrix: Any, ends: list[int], comm: Any) -> list[int]:
    """The fields' numbers, if there are several and each depends only on those before it."""
    fields = list(range(len(ends) - 1))
    ours = np.repeat(fields, np.diff(ends))
    starts, columns, _ = matrix.getValuesCSR()
    ahead = np.concatenate(comm.allgather(ours))[columns] - ours.repeat(np.diff(starts))
    forward, backward = np.all(comm.allgather([np.all(ahead <= 0), np.all(ahead >= 0)]), axis=0)
    if len(fields) > 1 and (forward or backward):
        return fields if forward else fields[::-1]
    return []


def _solver(
    at_start: Any, slope: Any, stage: Stage, pinned: Indices, varying: Collection[Any]
) -> Factors | Jacobian:
    comm = stage.unknown.function.comm
    incomplete: dict[str, Any] = {"pc_type": "ilu", "pc_factor_levels": _FILL}
    if comm.size > 1:
        incomplete = {"pc_type": "asm"} | {f"sub_{k}": value for k, value in incomplete.items()}
    incomplete["ksp_type"] = "preonly"
    if forms.depends(slope, varying) and _converges_quickly(at_start, pinned, incomplete, comm):
        return Jacobian(Matrix(slope, varying), replace(stage, linear_solver=incomplete), pinned)
    return Factors(at_start, pinned, direct(at_start), [])


def _converges_quickly(matrix: Any, pinned: Indices, options: dict[str, Any], comm: Any) -> bool:
    if not all(comm.allgather(matrix.getDiagonal().array_r.all())):
        return False
    factors, operator = Factors(matrix, pinned, options, []), Operator(matrix)
    error = 1 + np.cos(np.arange(matrix.local_size[0]) ** 2)
    error[pinned] = 0.0
    for _ in range(_TRIALS):
        before = norm(comm, error)
        error -= factors.solve(operator.times(error))
    return norm(comm, error) <= _GOOD_RATE * before
