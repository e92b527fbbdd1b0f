"""Cutting any batch into blocks of one size.

So nothing compiles twice, and a particle meets the same machine code in any batch.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nudgepf import Array

_BLOCK_NUMBERS = 16_384  # enough to outweigh a call's cost, and little enough to stay in cache
_MOST_ROWS = 96  # a usual ensemble, in whole SIMD vectors


def by_blocks(work: Callable[..., Any], width: int, *batch: Array) -> Array:
    """Do the work on padded blocks of the batch's rows, and join its results for the true ones."""
    size, count = min(_MOST_ROWS, max(1, _BLOCK_NUMBERS // width // 8 * 8)), len(batch[0])
    blocks = [
        work(*(_padded(rows[first : first + size], size) for rows in batch))
        for first in range(0, max(count, 1), size)
    ]
    return np.concatenate(blocks)[:count]


def _padded(given: Array, size: int) -> Array:
    if len(given) == size:
        return np.asarray(given, dtype=float)
    block = np.empty((size, *given.shape[1:]))
    block[: len(given)] = given
    # A real particle, since a solver inside the step may never converge on zeros.
    block[len(given) :] = given[-1] if len(given) else 0.0
    return block
