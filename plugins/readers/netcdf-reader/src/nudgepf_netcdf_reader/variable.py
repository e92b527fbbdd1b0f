"""A NetCDF variable, and its values as the conventions define them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array

# What the NetCDF library leaves where nothing was written. As in netCDF4-python, bytes and the
# integers marked _Unsigned have none, since there it would be a likely value.
_DEFAULT_FILLS: dict[str, float] = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    **{"i2": -32767, "i4": -(2**31) + 1, "i8": -(2**63) + 2},
    **{"u2": 65535, "u4": 2**32 - 1, "u8": 2**64 - 2},
}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]
    data: Any
    lacking_filter: str = ""  # a compression that this machine cannot undo

    @property
    def is_numeric(self) -> bool:
        return np.dtype(self.data.dtype).kind in "iuf"

    @property
    def is_vector(self) -> bool:
        """A classic file keeps each string along a second dimension."""
        return len(self.dimensions) == 1 or (len(self.dimensions) == 2 and self.data.dtype == "S1")

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dimensions, self.data.shape, strict=True))

    def text(self, attribute: str) -> str:
        return _decoded(self.attributes.get(attribute, ""))

    def strings(self) -> list[str]:
        raw = self._raw()
        return [_decoded(b"".join(item) if raw.ndim == 2 else item) for item in raw]

    def numbers(self, fills: tuple[float, ...] = ()) -> NDArray[Any]:
        """The values, unpacked, with NaN for the missing. `fills` may match the packed ones."""
        stored = self._raw()
        raw = stored.view(stored.dtype.str.replace("i", "u")) if self._is_unsigned else stored
        marks = np.r_[self._stored("_FillValue", self._default_fill), self._stored("missing_value")]
        if not self._is_packed:
            # Single precision is kept, since there -999.9 is another number.
            values = raw.astype(np.float32 if raw.dtype.str[1:] == "f4" else np.float64)
        else:
            scale, offset = self._numbers("scale_factor", 1.0), self._numbers("add_offset", 0.0)
            values = raw.astype(np.float64) * scale[0] + offset[0]
            marks = np.r_[marks, fills]
        if raw.dtype.kind == "f":
            with np.errstate(over="ignore"):
                marks = marks.astype(raw.dtype)
        missing = np.isin(raw, marks)
        values[missing | self._is_out_of_range(raw, values, missing)] = np.nan
        return values

    def _raw(self) -> NDArray[Any]:
        if self.lacking_filter:
            raise LackingFilter(self.name, self.lacking_filter)
        return np.asarray(self.data[...])

    @property
    def _is_unsigned(self) -> bool:
        return self.data.dtype.kind == "i" and self.text("_Unsigned").lower() == "true"

    @property
    def _is_packed(self) -> bool:
        return "scale_factor" in self.attributes or "add_offset" in self.attributes

    @property
    def _default_fill(self) -> float:
        if self._is_unsigned:
            return np.nan
        return _DEFAULT_FILLS.get(self.data.dtype.str[1:], np.nan)

    def _is_out_of_range(
        self, raw: NDArray[Any], values: NDArray[Any], missing: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        limits = self._stored("valid_range")
        low = np.fmax(limits[0], self._stored("valid_min")[0])
        high = np.fmin(limits[-1], self._stored("valid_max")[0])
        if raw.dtype.kind == "f":
            with np.errstate(over="ignore"):
                low, high = np.array([low, high]).astype(raw.dtype)
        outside = (raw < low) | (raw > high)
        # Against the conventions, some archives give the range of packed integers unpacked.
        fractional = low % 1 > 0 or high % 1 > 0
        if self._is_packed and raw.dtype.kind != "f" and self._has_real_limits:
            return (
                (values < low) | (values > high)
                if fractional or (outside | missing).all()
                else outside
            )
        return outside

    @property
    def _has_real_limits(self) -> bool:
        limits = (self.attributes.get(f"valid_{end}", 0) for end in ("range", "min", "max"))
        return any(np.asarray(limit).dtype.kind == "f" for limit in limits)

    def _stored(self, attribute: str, default: float = np.nan) -> Array:
        """An attribute that speaks of stored values, and so is unsigned if they are."""
        numbers = self._numbers(attribute, default)
        if not self._is_unsigned:
            return numbers
        return np.where(numbers < 0, numbers + 256.0**self.data.dtype.itemsize, numbers)

    def _numbers(self, attribute: str, default: float = np.nan) -> Array:
        try:
            return np.asarray(self.attributes.get(attribute, default), np.float64).ravel()
        except ValueError:
            if attribute != "missing_value":
                raise
            return np.array([default])  # a word, which no number can equal


class LackingFilter(Exception):
    """Its arguments are the variable's name and the compression's."""


def _decoded(value: object) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
