"""Forms that are assembled again and again, with the set-up paid for once."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from firedrake.assemble import get_assembler
from pyop2.global_kernel import compile_global_kernel

from nudgepf import Array
from nudgepf_firedrake import forms
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import Slot


def _adder(form: Any, tensor: Any, **options: str) -> Callable[[], object]:
    """A function that adds a form's present value to a tensor."""
    assembler = get_assembler(form, needs_zeroing=False, **options)
    if tensor.comm.size > 1 or not hasattr(assembler, "parloops"):
        return partial(assembler.assemble, tensor=tensor)

    # On a small mesh Firedrake's bookkeeping costs many times what its compiled kernels do.
    # With no halos to exchange none of it is needed, so they are called directly.
    loops = assembler.parloops(tensor)
    kernels = [
        partial(
            compile_global_kernel(loop.global_kernel, loop.comm),
            0,
            loop.iterset.size,
            *loop.arglist,
        )
        for loop in loops
    ]

    def add(_owners_of_the_pointers: object = loops) -> None:
        for kernel in kernels:
            kernel()

    return add


class Number:
    """A functional. All ranks get the very same bits."""

    def __init__(self, form: Any) -> None:
        self._assembler, self._comm = get_assembler(form), form.ufl_domains()[0].comm

    def assemble(self) -> float:
        return self._comm.bcast(float(self._assembler.assemble()))


class Vector:
    """A linear form."""

    def __init__(self, form: Any) -> None:
        self._slot = Slot(form.arguments()[0].function_space().dual())
        self._zeros = np.zeros(self._slot.size)
        self._add = _adder(form, self._slot.function)

    def assemble(self) -> Array:
        self._slot.write(self._zeros)
        self._add()
        return self._slot.read()


class Matrix:
    """A bilinear form. Only the integrals that depend on `inputs` are assembled anew."""

    def __init__(self, form: Any, inputs: Collection[Any]) -> None:
        self._tensor = get_assembler(form, mat_type="aij").allocate()
        self.petsc = self._tensor.petscmat
        self.petsc.setOption(fd.PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._columns, self._rows = self.petsc.createVecs()

        fixed, varying = forms.fixed_and_varying(form, inputs)
        if not fixed.empty():
            _adder(fixed, self._tensor, mat_type="aij")()
        self.petsc.assemble()
        self.varies = not varying.empty()
        if self.varies:
            self._fixed = self.petsc.copy()
            self._add = _adder(varying, self._tensor, mat_type="aij")

    def assemble(self) -> None:
        if self.varies:
            self._fixed.copy(self.petsc, fd.PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self._add()
            self.petsc.assemble()

    def left_product(self, rows: Array) -> Array:
        """Assemble, and give `rows @ matrix`."""
        self.assemble()
        product = np.empty((len(rows), self._columns.local_size))
        for row, result in zip(rows, product, strict=True):
            self._rows.setArray(row)
            self.petsc.multTranspose(self._rows, self._columns)
            result[:] = self._columns.array_r
        return product
