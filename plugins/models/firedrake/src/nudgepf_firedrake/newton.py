"""Newton's method."""

import math
from collections.abc import Callable
from typing import Any

from nudgepf import Array
from nudgepf_firedrake.jacobian import Jacobian
from nudgepf_firedrake.vectors import norm

_ITERATIONS = 50
_TOLERANCE = 1e-13  # on the error that is left, relative to the state
_SLOW = 0.1  # when updates shrink by less than this, the factors are stale
ROUND_OFF = 1e-9  # unless the updates are this small: then there is nothing left to gain


def newton(
    residual_at: Callable[[Array], Array], jacobian: Jacobian, state: Array, comm: Any
) -> Array | None:
    """Improve `state` in place. The factors are kept for as long as they converge quickly."""
    residual = residual_at(state)
    jacobian.update()
    update = jacobian.solve(residual)
    size = norm(comm, update)
    scale, rate = norm(comm, state) + size, 1.0
    for _ in range(_ITERATIONS):
        if not math.isfinite(size):
            break
        state -= update
        if size * rate <= _TOLERANCE * scale:
            return state
        residual, before = residual_at(state), size
        update = jacobian.solve(residual)
        size = norm(comm, update)
        if size > _SLOW * before:
            if size <= ROUND_OFF * scale:
                return state
            jacobian.update()
            update = jacobian.solve(residual)
            size = norm(comm, update)
        rate = size / before
    return None
