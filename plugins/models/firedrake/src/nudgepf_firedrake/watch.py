"""Notice when a parameter is given a new value."""

from collections.abc import Iterable
from typing import Any

from nudgepf_firedrake.backend import fd


class Watch:
    """The values that some Constants and Functions had when something was built from them."""

    def __init__(self, parameters: Iterable[Any], comm: Any) -> None:
        parts = [part for parameter in parameters for part in parameter.subfunctions]
        self._data, self._comm = list({id(part.dat): part.dat for part in parts}.values()), comm
        self._values = self._read()

    def changed(self) -> bool:
        """All ranks of a split mesh give the same answer."""
        if not self._data:
            return False
        ours = self._read() != self._values
        return bool(self._comm.allreduce(ours) if self._comm.size > 1 else ours)

    def _read(self) -> list[bytes]:
        return [data.data_ro.tobytes() for data in self._data]


def is_field(thing: Any) -> bool:
    return isinstance(thing, fd.Function | fd.CoordinatelessFunction)
