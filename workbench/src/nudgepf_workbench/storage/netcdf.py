"""Writing a NetCDF-4 file, whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf_workbench.storage.atomic import replacing
from nudgepf_workbench.storage.guarded_file import GuardedFile


@contextmanager
def new_file(path: Path) -> Iterator[Any]:
    """An h5netcdf file, which takes the place of `path` once it is safely on disk."""
    import h5netcdf

    with (
        replacing(path) as temporary,
        GuardedFile(temporary) as stream,
        h5netcdf.File(stream, "w") as file,
    ):
        yield file


def variable(
    file: Any, name: str, dimensions: tuple[str, ...], meaning: str, dtype: Any = "f8"
) -> Any:
    created = file.create_variable(name, dimensions, dtype)
    created.attrs["long_name"] = meaning
    return created


def texts(file: Any, name: str, dimension: str, meaning: str, values: Any) -> None:
    import h5py

    variable(file, name, (dimension,), meaning, h5py.string_dtype())[...] = np.array(values, object)


def describe(holder: Any, **attributes: str) -> None:
    """Set attributes as characters where they can be: ncdump and its kin heed no other kind."""
    for name, text in attributes.items():
        holder.attrs[name] = np.bytes_(text) if text.isascii() else text
