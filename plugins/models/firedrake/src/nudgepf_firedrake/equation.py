"""A stage that is a weak form: its solution, and its adjoint."""

from collections.abc import Collection
from functools import cache, cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake import forms
from nudgepf_firedrake.anderson import anderson
from nudgepf_firedrake.assembly import Matrix, Vector
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.boundary import Boundary
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.jacobian import Jacobians
from nudgepf_firedrake.newton import newton
from nudgepf_firedrake.preconditioner import Preconditioner
from nudgepf_firedrake.split_residual import SplitResidual
from nudgepf_firedrake.vectors import Slot, norm

_USUAL_ITERATIONS = 10  # as the vorticity model takes
_LEAST_BUDGET = 30  # below this, Python's share of each iteration eats the gain


class Equation:
    """Solves F(unknown, sources) = 0, where the sources hold their values already.

    A large Jacobian that varies is not factorised unless a preconditioned iteration is too slow.
    """

    def __init__(
        self, stage: Stage, boundary: Boundary, varying: Collection[Any], jacobians: Jacobians
    ) -> None:
        self._unknown, self._boundary, self._varying = stage.unknown, boundary, varying
        self._comm = stage.unknown.function.comm
        self._form = forms.with_fixed_quadrature(stage.form)
        self._residual = Vector(self._form)
        slope = forms.derivative(self._form, self._unknown.function)
        self._linear = not forms.depends(slope, [self._unknown.function])
        self._jacobian = jacobians.of(stage, slope, boundary.pinned)
        self._budget = _iterations_per_factorisation(self._unknown.function.function_space())
        self._iterates = (
            self._jacobian.varies and not stage.linear_solver and self._budget > _LEAST_BUDGET
        )
        if self._iterates:
            at_start = self._jacobian.petsc
            self._preconditioner = Preconditioner(at_start, slope, stage, boundary.pinned, varying)
            self._split = SplitResidual(self._form, self._unknown, varying)
            self._weights = Slot(self._unknown.function.function_space())
        # Compiled when first needed: a filter without gradients never pays for them.
        self._partial = cache(self._assembler_of_partial)
        self._weighted_vector = cache(lambda source: Vector(self._weighted(source)))

    def solve(self, guess: Array) -> Array | None:
        """The solution, which the unknown is left holding; None if there is none to be found."""
        guess = self._boundary.impose(guess)
        solution = self._by_iterating(guess) if self._iterates else None
        if solution is None and self._linear:
            solution = self._in_one_solve(guess)
        elif solution is None:
            solution = newton(self._residual_at, self._jacobian, guess, self._comm)
        if solution is not None:
            self._unknown.write(solution)
        return solution

    def multipliers(self, cotangents: Array) -> Array:
        """Solve the adjoint equation, p ∂F/∂unknown = −g, for each row g of `cotangents`."""
        loads, solved = -cotangents, []
        if self._are_few(loads):
            self._preconditioner.update()
            solved = list(takewhile(lambda row: row is not None, map(self._adjoint_of, loads)))
        if left := list(loads[len(solved) :]):
            self._jacobian.update()
            solved += map(self._jacobian.solve_transposed, left)
        return np.array(solved)

    def pull(self, multipliers: Array, source: Slot) -> Array | None:
        """p ∂F/∂source."""
        partial = self._partial(source)
        if partial is None:
            return None
        if self._are_few(multipliers) and partial.varies:
            return np.array([self._weighted_partial(row, source) for row in multipliers])
        return partial.left_product(multipliers)

    def _are_few(self, rows: Array) -> bool:
        """Whether it is quicker to take them one by one than to assemble and factorise."""
        return self._iterates and len(rows) * _USUAL_ITERATIONS <= self._budget

    def _by_iterating(self, guess: Array) -> Array | None:
        residual_at, solve = self._split.near(guess), self._preconditioner.solve
        self._preconditioner.update()
        return anderson(lambda x: solve(residual_at(x)), guess, self._budget, self._comm)

    def _adjoint_of(self, load: Array) -> Array | None:
        solve = self._preconditioner.solve_transposed
        guess = solve(load.copy())
        product = self._transposed.near(guess)
        return anderson(lambda p: solve(product(p) - load), guess, self._budget, self._comm)

    @cached_property
    def _transposed(self) -> SplitResidual:
        """p ∂F/∂unknown, as a function of p."""
        return SplitResidual(self._weighted(self._unknown), self._weights, self._varying)

    def _weighted(self, by: Slot) -> Any:
        return forms.derivative(fd.action(self._form, self._weights.function), by.function)

    def _weighted_partial(self, multipliers: Array, source: Slot) -> Array:
        self._weights.write(multipliers)
        return self._weighted_vector(source).assemble()

    def _in_one_solve(self, guess: Array) -> Array | None:
        residual = self._residual_at(guess)
        self._jacobian.update()
        guess -= self._jacobian.solve(residual)
        return guess if np.isfinite(norm(self._comm, guess)) else None

    def _residual_at(self, values: Array) -> Array:
        self._unknown.write(values)
        return self._residual.assemble()

    def _assembler_of_partial(self, source: Slot) -> Matrix | None:
        form = forms.derivative(self._form, source.function)
        return None if form.empty() else Matrix(form, self._varying)


def _iterations_per_factorisation(space: Any) -> int:
    """Nested dissection's cost over a solve's. Timings in 2-D put the factor near one."""
    dimensions = space.mesh().unique().topological_dimension
    return int(space.dim() ** (1 - 1 / dimensions))
