"""Forms that are assembled again and again, with the set-up paid for once."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from nudgepf import Array
from nudgepf_firedrake import forms, kernels
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import Slot

_PATTERNS = fd.PETSc.Mat.Structure


def number(form: Any) -> float:
    """A functional's value. All ranks get the very same bits."""
    return float(form.ufl_domains()[0].comm.bcast(float(fd.assemble(form))))


class Vector:
    """A linear form."""

    def __init__(self, form: Any) -> None:
        self._form, self._slot = form, Slot(form.arguments()[0].function_space().dual())
        self._add = kernels.adder(form, self._slot.function)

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
    """A bilinear form. Only the integrals that depend on `inputs` are assembled anew."""

    def __init__(self, form: Any, inputs: Collection[Any]) -> None:
        fixed, varying = forms.fixed_and_varying(form, inputs)
        self.varies = not varying.empty()
        if self.varies:
            self._form, self._tensor = varying, fd.assemble(varying, mat_type="aij")
            self._varying = self._tensor.petscmat
            self._varying.zeroEntries()
            self._add = kernels.adder(varying, self._tensor)
            constant = None if fixed.empty() else fd.assemble(fixed, mat_type="aij").petscmat
            self.petsc = _with_room_for(self._varying, constant)
            self._fixed = self.petsc.copy()
            alike = self.petsc.getInfo()["nz_used"] == self._varying.getInfo()["nz_used"]
            self._pattern = _PATTERNS.SAME if alike else _PATTERNS.SUBSET
        else:
            self.petsc = fd.assemble(fixed, mat_type="aij").petscmat.copy()
        self.petsc.setOption(fd.PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._operator = Operator(self.petsc)

    def assemble(self) -> None:
        if not self.varies:
            return
        if self._add:
            self._varying.zeroEntries()
            self._add()
            self._varying.assemble()
        else:
            fd.assemble(self._form, tensor=self._tensor, mat_type="aij")
        self._fixed.copy(self.petsc, _PATTERNS.SAME)
        self.petsc.axpy(1.0, self._varying, self._pattern)

    def left_product(self, rows: Array) -> Array:
        """Assemble, and give `rows @ matrix`."""
        self.assemble()
        return self._operator.left_product(rows)


def without_zeros(matrix: Any) -> Any:
    """A copy that stores no zeros, such as a mixed space has in blocks that a form leaves empty."""
    ours = _our_rows(matrix)
    ours.eliminate_zeros()
    return _like(matrix, ours)


def _with_room_for(varying: Any, constant: Any) -> Any:
    """The constant matrix, if any, with zeros stored wherever the varying one has entries.

    Made afresh: where PETSc's `axpy` widens a pattern, its LU may crash on stale row tables.
    """
    room = _our_rows(varying).tocoo()
    room.data[:] = 0.0
    parts = [room] if constant is None else [room, _our_rows(constant).tocoo()]
    values, rows, columns = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "row", "col")
    )
    return _like(varying, sparse.coo_array((values, (rows, columns)), shape=room.shape).tocsr())


def _our_rows(matrix: Any) -> Any:
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, matrix.size[1]))


def _like(matrix: Any, ours: Any) -> Any:
    indices = [array.astype(fd.PETSc.IntType) for array in (ours.indptr, ours.indices)]
    return fd.PETSc.Mat().createAIJ(
        matrix.sizes, matrix.block_sizes, csr=(*indices, ours.data), comm=matrix.comm
    )
