"""A stage that is a weak form: its solution, and its adjoint."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Matrix, Vector
from nudgepf_firedrake.boundary import Boundary
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.jacobian import Jacobians
from nudgepf_firedrake.newton import newton
from nudgepf_firedrake.vectors import Slot, norm


class Equation:
    """Solves F(unknown, sources) = 0, where the sources hold their values already."""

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
        # Compiled when first needed: a filter without gradients never pays for them.
        self._partial = cache(self._assembler_of_partial)

    def solve(self, guess: Array) -> Array | None:
        """The solution, which the unknown is left holding; None if there is none to be found."""
        guess = self._boundary.impose(guess)
        self._unknown.write(guess)
        if self._linear:
            self._jacobian.factor()
            guess -= self._jacobian.solve(self._residual.assemble())
            solution = guess if np.isfinite(norm(self._comm, guess)) else None
        else:
            solution = newton(self._residual_at, self._jacobian, guess, self._comm)
        if solution is not None:
            self._unknown.write(solution)
        return solution

    def multipliers(self, cotangents: Array) -> Array:
        """Solve the adjoint equation, p ∂F/∂unknown = −g, for each row g of `cotangents`."""
        self._jacobian.factor()
        return np.array([self._jacobian.solve_transposed(row) for row in -cotangents])

    def pull(self, multipliers: Array, source: Slot) -> Array | None:
        """p ∂F/∂source."""
        matrix = self._partial(source)
        return matrix.left_product(multipliers) if matrix else None

    def _residual_at(self, values: Array) -> Array:
        self._unknown.write(values)
        return self._residual.assemble()

    def _assembler_of_partial(self, source: Slot) -> Matrix | None:
        form = forms.derivative(self._form, source.function)
        return None if form.empty() else Matrix(form, self._varying)
