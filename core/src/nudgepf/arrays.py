"""The two kinds of array that cross the plugin boundary, and small things to do with them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nudgepf.errors import NudgepfError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def numbers_in(name: str, given: object) -> Array:
    """A user's argument as an array of doubles."""
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise NudgepfError(
            f"{name} is {given!r:.60}. It must be numbers, in rows of equal length."
        ) from None


def times_rows(matrix: Array, rows: Array) -> Array:
    """The matrix times each row. One product over the batch would round by the batch's size."""
    return np.vecdot(np.ascontiguousarray(matrix), np.ascontiguousarray(rows)[..., None, :])
