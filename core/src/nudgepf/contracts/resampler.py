"""The resampler contract."""

from typing import Protocol

import numpy as np

from nudgepf.arrays import Array, Indices


class Resampler(Protocol):
    """Map N weights that sum to one to N ancestors. Index i is expected N·weights[i] times."""

    def __call__(self, weights: Array, generator: np.random.Generator, /) -> Indices: ...
