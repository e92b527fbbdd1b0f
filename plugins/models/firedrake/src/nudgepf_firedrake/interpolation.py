"""A stage that is an `fd.interpolate` in a form: its value, and its adjoint."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
from ufl.classes import Zero

from nudgepf import Array, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Operator
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.vectors import Slot, norm, total


class Interpolation:
    """Has the methods of an `Equation`."""

    def __init__(self, stage: Stage, varying: Collection[Any]) -> None:
        self._unknown, self._expression, self._varying = stage.unknown, stage.form, varying
        self._space = stage.unknown.function.function_space()
        self._interpolator = fd.get_interpolator(fd.interpolate(stage.form, self._space))
        self._partial = cache(self._assembler_of_partial)

    def solve(self, _guess: Array) -> Array | None:
        self._interpolator.assemble(tensor=self._unknown.function)
        values = self._unknown.read()
        return values if np.isfinite(norm(self._space.comm, values)) else None

    def multipliers(self, cotangents: Array) -> Array:
        return cotangents

    def pull(self, multipliers: Array, source: Slot) -> Array | None:
        matrix = self._partial(source)
        return matrix().left_product(multipliers) if matrix else None

    def _assembler_of_partial(self, source: Slot) -> Any:
        slope = forms.slope(self._expression, source.function)
        if isinstance(slope, Zero):
            return None
        operator = fd.interpolate(slope, self._space)

        def matrix() -> Operator:
            return Operator(fd.assemble(operator, mat_type="aij").petscmat)

        return matrix if forms.depends(slope, self._varying) else cache(matrix)

    def require_single_valued(self, sources: Collection[Slot]) -> None:
        """Where cells disagree Firedrake keeps one's value, but the slopes of them all."""
        comm = self._space.comm
        kept = [source.read() for source in sources]
        for source in sources:
            source.write(1.5 + np.sin(np.arange(source.size) ** 2))
        weights = 1.5 + np.cos(np.arange(self._unknown.size) ** 2)
        for source in sources:
            if (pulled := self.pull(weights[None], source)) is not None:
                along = forms.slope(self._expression, source.function, source.function)
                self._unknown.function.interpolate(along)
                terms = weights * self._unknown.read()
                sums = [terms.sum() - pulled[0] @ source.read(), np.abs(terms).sum()]
                miss, size = total(comm, np.array(sums))
                if abs(miss) > 1e-8 * size:
                    raise NudgepfError(
                        "An fd.interpolate puts something discontinuous into a continuous space, "
                        "where it has no one value. Project it: "
                        "stage(V, lambda u, v: fd.inner(u - expression, v) * fd.dx)."
                    )
        for source, values in zip(sources, kept, strict=True):
            source.write(values)
