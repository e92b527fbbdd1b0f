"""A residual that is evaluated many times within one solve."""

from collections.abc import Callable, Collection
from typing import Any

from nudgepf import Array
from nudgepf_firedrake import forms
from nudgepf_firedrake.assembly import Operator, Vector, without_zeros
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import Slot


class SplitResidual:
    """Integrals whose slope is constant are assembled once a solve, and then follow a matrix."""

    def __init__(self, form: Any, unknown: Slot, varying: Collection[Any]) -> None:
        parts: tuple[list[Any], list[Any]] = [], []
        for integral in form.integrals():
            slope = forms.derivative(fd.Form([integral]), unknown.function)
            parts[forms.depends(slope, varying)].append(integral)
        affine, rest = map(fd.Form, parts)
        slope = forms.derivative(affine, unknown.function) if parts[0] else affine
        self._unknown, self._affine = unknown, None if slope.empty() else Vector(affine)
        self._rest = Vector(rest if self._affine else form)
        if self._affine:
            self._slope = Operator(without_zeros(fd.assemble(slope, mat_type="aij").petscmat))

    def near(self, guess: Array) -> Callable[[Array], Array]:
        """The residual as a function of the unknown, while the sources stay as they are."""
        self._unknown.write(guess)
        at_guess = self._affine.assemble() if self._affine else None

        def residual_at(values: Array) -> Array:
            self._unknown.write(values)
            residual = self._rest.assemble()
            if at_guess is not None:
                residual += at_guess
                residual += self._slope.times(values - guess)
            return residual

        return residual_at
