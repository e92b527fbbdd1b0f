"""The author's own functions and constants, read and written as plain vectors."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nudgepf import Array


class Values:
    """This rank's entries of each, one after another. Nothing done here is taped."""

    def __init__(self, holders: Iterable[Any]) -> None:
        self.holders = list(holders)
        self._dats = [part.dat for holder in self.holders for part in holder.subfunctions]
        ends = np.cumsum([0, *(dat.data_ro.size for dat in self._dats)]).tolist()
        self._stretches = list(map(slice, ends, ends[1:]))
        self.size: int = ends[-1]

    def read(self) -> Array:
        return np.concatenate([np.empty(0), *(dat.data_ro.ravel() for dat in self._dats)])

    def write(self, values: Array) -> None:
        for dat, stretch in zip(self._dats, self._stretches, strict=True):
            data = dat.data
            data[...] = values[stretch].reshape(data.shape)
