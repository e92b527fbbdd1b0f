"""NetCDF-4 and classic NetCDF files, opened as one kind of thing: variables by name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.table import Source
from nudgepf_workbench.readers.text import read_bytes

_HDF5 = b"\x89HDF"
_CLASSIC = (b"CDF\x01", b"CDF\x02")
_CDF5 = b"CDF\x05"
# What the NetCDF library leaves where nothing was written.
_DEFAULT_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_DEFAULT_FILLS |= {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}


@dataclass(frozen=True)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]
    data: Any

    @property
    def is_numeric(self) -> bool:
        return np.dtype(self.data.dtype).kind in "iuf"

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dimensions, self.data.shape, strict=True))

    def text(self, attribute: str) -> str:
        return _decoded(self.attributes.get(attribute, ""))

    def strings(self) -> list[str]:
        raw = np.asarray(self.data[...])
        return [_decoded(b"".join(item) if raw.ndim == 2 else item) for item in raw]

    def numbers(self, fills: tuple[float, ...] = ()) -> Array:
        """The values, unpacked, with NaN for those that the file or `fills` marks as missing."""
        raw = np.asarray(self.data[...])
        missing = self._is_marked(raw, fills)
        if self.text("_Unsigned").lower() == "true":
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        scale, offset = self._numbers("scale_factor", 1.0), self._numbers("add_offset", 0.0)
        values = raw.astype(np.float64) * scale[0] + offset[0]
        return np.where(missing | np.isin(values, fills), np.nan, values)

    def _is_marked(self, raw: NDArray[Any], fills: tuple[float, ...]) -> NDArray[np.bool_]:
        default = _DEFAULT_FILLS.get(raw.dtype.str[1:], np.nan)
        marks = np.r_[self._numbers("_FillValue", default), self._numbers("missing_value"), fills]
        if raw.dtype.kind == "f":
            with np.errstate(over="ignore"):
                marks = marks.astype(raw.dtype)  # -999.9 is another number in single precision
        limits = self._numbers("valid_range")
        low = np.fmax(limits[0], self._numbers("valid_min")[0])
        high = np.fmin(limits[-1], self._numbers("valid_max")[0])
        return np.isin(raw, marks) | (raw < low) | (raw > high)

    def _numbers(self, attribute: str, default: float = np.nan) -> Array:
        return np.asarray(self.attributes.get(attribute, default), np.float64).ravel()


def is_netcdf(source: Source) -> bool:
    return read_bytes(source.path, 4) in (_HDF5, _CDF5, *_CLASSIC)


@contextmanager
def open_netcdf(source: Source) -> Iterator[dict[str, Variable]]:
    signature = read_bytes(source.path, 4)
    if signature == _CDF5:
        raise source.error("the CDF-5 format cannot be read. Convert it with `nccopy -k nc4`.")
    try:
        with _open_hdf5(source) if signature == _HDF5 else _open_classic(source) as variables:
            yield variables
    except (OSError, ValueError, TypeError, LookupError, RuntimeError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise source.error(
            f"this cannot be read as NetCDF ({reason}). It may be damaged, cut off, plain HDF5, "
            "or still open in the program that writes it."
        ) from None


@contextmanager
def _open_hdf5(source: Source) -> Iterator[dict[str, Variable]]:
    import h5netcdf

    with h5netcdf.File(source.path, "r") as file:
        yield {
            name: Variable(name, variable.dimensions, dict(variable.attrs), variable)
            for name, variable in file.variables.items()
        }


@contextmanager
def _open_classic(source: Source) -> Iterator[dict[str, Variable]]:
    try:
        from scipy.io import netcdf_file
    except ImportError:
        raise source.error("classic NetCDF needs SciPy. Run `pip install scipy`.") from None

    with source.path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
        yield {
            name: Variable(name, variable.dimensions, variable._attributes, variable.data)
            for name, variable in file.variables.items()
        }


def _decoded(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
