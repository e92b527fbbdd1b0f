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
from typing import Any, TypeVar

import numpy as np

from nudgepf import Array, NudgepfWarning
from nudgepf_firedrake.backend import fd

Adder = Callable[[], object]
_Made = TypeVar("_Made")
_SWITCH = "NUDGEPF_FIREDRAKE_FAST"
_failed = False


def enabled() -> bool:
    return not _failed and os.environ.get(_SWITCH) != "0"


def evaluator(functional: Any) -> Callable[[], Any] | None:
    """A function that gives a functional's present value."""

    def attempt() -> tuple[Any, Any]:
        assemble = _assembler(functional).assemble
        return assemble, assemble()

    return _checked(attempt, functional)


def vector_adder(form: Any, tensor: Any) -> Adder | None:
    """A function that adds a linear form's present value to a Cofunction, which is now zero."""
    return _checked(lambda: (_added(form, tensor), tensor), form)


def matrix_and_adder(whole: Any, part: Any) -> tuple[Any, Adder] | None:
    """A matrix with the pattern of a bilinear form, and a function that adds a part of it."""

    def attempt() -> tuple[tuple[Any, Adder], Any]:
        tensor = _assembler(whole, **_options(whole)).allocate()
        return (tensor, _added(part, tensor)), tensor

    return _checked(attempt, part)


def _checked(attempt: Callable[[], tuple[_Made, Any]], form: Any) -> _Made | None:
    """What `attempt` makes, if the value that it gives with it is the form's."""
    global _failed
    if not enabled():
        return None
    expected = _probe(fd.assemble(form, **_options(form)))
    try:
        made, found = attempt()
        slack = 1e-9 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
        agrees = np.allclose(_probe(found), expected, rtol=0, atol=slack, equal_nan=True)
    except Exception:
        agrees = False
    if all(form.ufl_domains()[0].comm.allgather(agrees)):
        return made
    _failed = True
    message = (
        "The toolkit cannot call this Firedrake's kernels directly, so it uses fd.assemble, which "
        f"gives the same answers more slowly. Set {_SWITCH}=0 to choose that, with no warning."
    )
    warnings.warn(message, NudgepfWarning, stacklevel=1)
    return None


def _options(form: Any) -> dict[str, str]:
    return {"mat_type": "aij"} if len(form.arguments()) == 2 else {}


def _assembler(form: Any, **options: Any) -> Any:
    return import_module("firedrake.assemble").get_assembler(form, **options)


def _added(form: Any, tensor: Any) -> Adder:
    """The adder, called once."""
    add = _adder(form, tensor)
    add()
    return add


def _adder(form: Any, tensor: Any) -> Adder:
    compile_kernel = import_module("pyop2.global_kernel").compile_global_kernel
    assembler = _assembler(form, needs_zeroing=False, **_options(form))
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
    """A number, a vector's entries, or a matrix's product with an irregular vector."""
    if isinstance(tensor, float):
        return np.array([tensor])
    if isinstance(tensor, fd.Cofunction):
        return np.concatenate([part.dat.data_ro.ravel() for part in tensor.subfunctions])
    tensor.petscmat.assemble()
    vector, product = tensor.petscmat.createVecs()
    vector.setArray(np.cos(np.arange(vector.local_size) ** 2))
    tensor.petscmat.mult(vector, product)
    return product.array_r.copy()
