"""An ensemble on disk: a zip of `notes.json` and `.npy` arrays, each with its checksum."""

import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from nudgepf.arrays import Array
from nudgepf.parallel.team import pieces
from nudgepf_workbench.storage.atomic import replacing
from nudgepf_workbench.storage.formats import CHECKPOINT_FORMAT, check_format

_NUMBER = np.dtype("<f8")


class Damaged(Exception):
    """A stored file is not as it was written."""


class Streamed(NamedTuple):
    """An array that comes a few rows at a time."""

    shape: tuple[int, ...]
    pieces: Iterable[Array]


def write(path: Path, notes: Mapping[str, Any], arrays: Mapping[str, Array | Streamed]) -> None:
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as file:
        file.writestr("notes.json", json.dumps({"format_version": CHECKPOINT_FORMAT, **notes}))
        for name, array in arrays.items():
            parts = array.pieces if isinstance(array, Streamed) else [array]
            _write_member(file, name, array.shape, parts)


def _write_member(
    file: zipfile.ZipFile, name: str, shape: tuple[int, ...], parts: Iterable[Array]
) -> None:
    with file.open(f"{name}.npy", "w", force_zip64=True) as member:
        header = {"descr": _NUMBER.str, "fortran_order": False, "shape": tuple(map(int, shape))}
        npy.write_array_header_1_0(member, header)
        for part in parts:
            member.write(np.ascontiguousarray(part, dtype=_NUMBER).data)


class Archive:
    def __init__(self, path: Path, *, verify: bool = False) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as file:
                self.notes: dict[str, Any] = json.loads(file.read("notes.json"))
                self._members = file.namelist()
                found = int(self.notes["format_version"])
                corrupt = verify and found <= CHECKPOINT_FORMAT and file.testzip()
        except Exception as error:  # a damaged zip can raise nearly anything
            raise Damaged(f"{path} is damaged or missing ({error})") from error
        check_format(path, found, CHECKPOINT_FORMAT)
        if corrupt or not (self.has("state") and self.has("weight")):
            raise Damaged(f"{path} is damaged (a checksum does not match)")

    def has(self, name: str) -> bool:
        return f"{name}.npy" in self._members

    def array(self, name: str) -> Array:
        with zipfile.ZipFile(self.path) as file, file.open(f"{name}.npy") as member:
            return npy.read_array(member, allow_pickle=False).astype(float, copy=False)

    def pieces(self, name: str, rows: slice = slice(None)) -> Iterator[Array]:
        """Some rows of an array, a few at a time."""
        with zipfile.ZipFile(self.path) as file, file.open(f"{name}.npy") as member:
            npy.read_magic(member)
            (count, *shape), _, _ = npy.read_array_header_1_0(member)
            (first, last, _), width = rows.indices(count), math.prod(shape)
            member.seek(member.tell() + first * width * _NUMBER.itemsize)
            for piece in pieces(last - first, width):
                data = member.read((piece.stop - piece.start) * width * _NUMBER.itemsize)
                yield np.frombuffer(data, _NUMBER).reshape(-1, *shape)
