"""Forms that are assembled again and again, with the set-up paid for once."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from nudgepf import Array
from nudgepf_firedrake import forms, kernels
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import Slot

_SAME_PATTERN = fd.PETSc.Mat.Structure.SAME_NONZERO_PATTERN


class Number:
    """A functional. All ranks get the very same bits."""

    def __init__(self, form: Any) -> None:
        self._evaluate = kernels.evaluator(form) or partial(fd.assemble, form)
        self._comm = form.ufl_domains()[0].comm

    def assemble(self) -> float:
        return self._comm.bcast(float(self._evaluate()))


class Vector:
    """A linear form."""

    def __init__(self, form: Any) -> None:
        self._form, self._slot = form, Slot(form.arguments()[0].function_space().dual())
        self._add = kernels.vector_adder(form, self._slot.function)

    def assemble(self) -> Array:
        if self._add:
            self._slot.zero()
            self._add()
        else:
            fd.assemble(self._form, tensor=self._slot.function)
        return self._slot.read()


class Operator:
    """A PETSc matrix, on plain vectors. A product is valid until the next is taken."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self._right, self._left = matrix.createVecs()

    def times(self, vector: Array) -> Array:
        self._right.setArray(vector)
        self._matrix.mult(self._right, self._left)
        return self._left.array_r

    def transpose_times(self, vector: Array) -> Array:
        self._left.setArray(vector)
        self._matrix.multTranspose(self._left, self._right)
        return self._right.array_r

    def left_product(self, rows: Array) -> Array:
        """`rows @ matrix`, to keep."""
        product = np.empty((len(rows), self._right.local_size))
        for row, result in zip(rows, product, strict=True):
            result[:] = self.transpose_times(row)
        return product


class Matrix:
    """A bilinear form. The fast path assembles anew only the integrals that depend on `inputs`."""

    def __init__(self, form: Any, inputs: Collection[Any]) -> None:
        fixed, varying = forms.fixed_and_varying(form, inputs)
        self.varies = not varying.empty()
        self._form = form
        fast = kernels.matrix_and_adder(form, varying) if self.varies else None
        self._tensor = fast[0] if fast else fd.assemble(form, mat_type="aij")
        self._add = fast[1] if fast else None
        self.petsc = self._tensor.petscmat
        self.petsc.setOption(fd.PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        if fast:
            self._fixed = self.petsc.duplicate()
            if not fixed.empty():
                fd.assemble(fixed, tensor=self._tensor, mat_type="aij")
                self.petsc.copy(self._fixed, _SAME_PATTERN)
        self._operator = Operator(self.petsc)

    def assemble(self) -> None:
        if self._add:
            self._fixed.copy(self.petsc, _SAME_PATTERN)
            self._add()
            self.petsc.assemble()
        elif self.varies:
            fd.assemble(self._form, tensor=self._tensor, mat_type="aij")

    def left_product(self, rows: Array) -> Array:
        """Assemble, and give `rows @ matrix`."""
        self.assemble()
        return self._operator.left_product(rows)


def without_zeros(matrix: Any) -> Any:
    """A copy that stores no zeros, such as a mixed space has in blocks that a form leaves empty."""
    starts, columns, values = matrix.getValuesCSR()
    ours = sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, matrix.size[1]))
    ours.eliminate_zeros()
    indices = [array.astype(fd.PETSc.IntType) for array in (ours.indptr, ours.indices)]
    return fd.PETSc.Mat().createAIJ(matrix.sizes, csr=(*indices, ours.data), comm=matrix.comm)
