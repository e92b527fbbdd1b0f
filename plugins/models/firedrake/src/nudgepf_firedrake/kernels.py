"""The fast path, and the only use of Firedrake's internals.

On a small mesh Firedrake's bookkeeping costs many times what its compiled kernels do. With no
halos to exchange none of it is needed, so they are called directly. Each form's first result is
checked against `fd.assemble`, which takes over if the two differ or if the internals have gone.
"""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from nudgepf import Array, NudgepfWarning
from nudgepf_firedrake.backend import fd

Adder = Callable[[], object]
_SWITCH = "NUDGEPF_FIREDRAKE_FAST"
_failed = False


def enabled() -> bool:
    return not _failed and os.environ.get(_SWITCH) != "0"


def adder(form: Any, tensor: Any) -> Adder | None:
    """A function that adds a form's present value to a zeroed tensor, or None if there is none."""
    global _failed
    if not enabled():
        return None
    options = {"mat_type": "aij"} if len(form.arguments()) == 2 else {}
    expected = _probe(fd.assemble(form, **options))
    try:
        add = _adder(form, tensor, options)
        add()
        found = _probe(tensor)
        slack = 1e-9 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
        agrees = np.allclose(found, expected, rtol=0, atol=slack, equal_nan=True)
    except Exception:
        agrees = False
    if all(tensor.comm.allgather(agrees)):
        return add
    _failed = True
    message = (
        "The toolkit cannot call this Firedrake's kernels directly, so it uses fd.assemble, which "
        f"gives the same answers more slowly. Set {_SWITCH}=0 to choose that, with no warning."
    )
    warnings.warn(message, NudgepfWarning, stacklevel=1)
    return None


def _adder(form: Any, tensor: Any, options: dict[str, str]) -> Adder:
    get_assembler = import_module("firedrake.assemble").get_assembler
    compile_kernel = import_module("pyop2.global_kernel").compile_global_kernel
    assembler = get_assembler(form, needs_zeroing=False, **options)
    if tensor.comm.size > 1 or not hasattr(assembler, "parloops"):
        return partial(assembler.assemble, tensor=tensor)

    loops = assembler.parloops(tensor)
    kernels = [
        partial(compile_kernel(loop.global_kernel, loop.comm), 0, loop.iterset.size, *loop.arglist)
        for loop in loops
    ]

    def add(_owners_of_the_pointers: object = loops) -> None:
        for kernel in kernels:
            kernel()

    return add


def _probe(tensor: Any) -> Array:
    """A vector's entries, or a matrix's product with an irregular vector."""
    if isinstance(tensor, fd.Cofunction):
        return np.concatenate([part.dat.data_ro.ravel() for part in tensor.subfunctions])
    tensor.petscmat.assemble()
    vector, product = tensor.petscmat.createVecs()
    vector.setArray(np.cos(np.arange(vector.local_size) ** 2))
    tensor.petscmat.mult(vector, product)
    return product.array_r.copy()
