"""Keeping combined states within a model's bounds."""

from collections.abc import Callable

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model, limits_of, own_slice


def within_bounds(model: Model, state: Array, warn: Callable[[str], None]) -> tuple[Array, int]:
    """The clipped states, and how many of their values had to move."""
    try:
        limits = limits_of(model)
    except ValueError as error:  # a model from before `bounds` may mean something else by it
        warn(f"{error} They are not enforced.")
        return state, 0
    if limits is None:
        return state, 0
    lower, upper = own_slice(model, limits)
    moved = int(np.count_nonzero((state < lower) | (state > upper)))
    return (np.clip(state, lower, upper) if moved else state), moved
