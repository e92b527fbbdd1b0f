"""NetCDF-4 and classic NetCDF files, opened as one kind of thing: variables by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nudgepf import DataFile
from nudgepf_netcdf_reader.variable import LackingFilter, Variable

Variables = dict[str, Variable]

_HDF5 = b"\x89HDF"
_CDF5 = b"CDF\x05"
SIGNATURES = (_HDF5, _CDF5, b"CDF\x01", b"CDF\x02")
_FILTERS = {4: "szip", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard"}


@contextmanager
def open_netcdf(file: DataFile) -> Iterator[Variables]:
    signature = file.stream.read(4)
    file.stream.seek(0)
    if signature == _CDF5:
        raise file.error("the CDF-5 format cannot be read. Convert it with `nccopy -k nc4`.")
    try:
        with _open_hdf5(file) if signature == _HDF5 else _open_classic(file) as variables:
            yield variables
    except LackingFilter as error:
        name, compression = error.args
        raise file.error(
            f"{name!r} is compressed with {compression}, which this installation of HDF5 lacks. "
            "Copy the file without it, by `nccopy -F none`, or set HDF5_PLUGIN_PATH to a folder "
            "that has the filter."
        ) from None
    except (OSError, ValueError, TypeError, LookupError, RuntimeError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise file.error(
            f"this cannot be read as NetCDF ({reason}). It may be damaged, cut off, plain HDF5, "
            "or still open in the program that writes it."
        ) from None


@contextmanager
def _open_hdf5(file: DataFile) -> Iterator[Variables]:
    import h5netcdf
    import h5py

    with h5netcdf.File(file.stream, "r") as netcdf, h5py.File(file.stream, "r") as hdf5:
        yield {
            name: Variable(name, each.dimensions, dict(each.attrs), each, _lacking(hdf5[name]))
            for name, each in netcdf.variables.items()
        }


def _lacking(dataset: Any) -> str:
    """The filters of a dataset that are not to be had."""
    from h5py import h5z

    properties = dataset.id.get_create_plist()
    codes = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
    lacking = [_FILTERS.get(code, f"filter {code}") for code in codes if not h5z.filter_avail(code)]
    return " and ".join(lacking)


@contextmanager
def _open_classic(file: DataFile) -> Iterator[Variables]:
    from scipy.io import netcdf_file

    with netcdf_file(file.stream, mmap=False) as netcdf:
        yield {
            # SciPy makes a variable's attributes those of its object, and has no list of them.
            name: Variable(name, each.dimensions, vars(each), each.data)
            for name, each in netcdf.variables.items()
        }
