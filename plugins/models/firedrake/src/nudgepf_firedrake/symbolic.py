"""Python's own arithmetic and tests, tried on something that is only a symbol."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

from nudgepf import NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.reads import compared_by_the_author

_NEEDED_A_NUMBER = (
    "UFL conditions cannot be evaluated as bool",
    "loop of ufunc does not support",
    "Functions to float",
    "int() argument must be",
    "unsupported operand type(s) for %",
    "__floordiv__",
)


@contextmanager
def symbols(clock: Clock, advice: str) -> Iterator[None]:
    """Turn UFL's complaints into `advice`, and let `==` read the clock's Constants.

    To UFL, `time == 0` is silently false at all times.
    """
    structural = fd.Constant.__eq__

    def equals(constant: Any, other: Any) -> Any:
        changes = isinstance(other, Real) and any(constant is held for held in clock.constants)
        if changes and compared_by_the_author():
            return float(constant) == other
        return structural(constant, other)

    fd.Constant.__eq__ = equals
    try:
        yield
    except (TypeError, ValueError, NotImplementedError) as error:
        if not any(sign in f"{error} {error.__cause__}" for sign in _NEEDED_A_NUMBER):
            raise
        raise NudgepfError(advice) from error
    finally:
        fd.Constant.__eq__ = structural
