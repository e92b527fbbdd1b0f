"""From the model's time back to the dates that it stands for."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.units import parse_unit

_DAY = np.timedelta64(1, "D")


def to_dates(times: Array, origin: datetime, unit: str) -> NDArray[np.datetime64]:
    if origin.tzinfo is not None:
        origin = origin.astimezone(UTC).replace(tzinfo=None)
    start = np.datetime64(origin, "us")
    length, in_months = parse_unit(unit)
    if not in_months:
        return start + np.round(times * length * 1e6).astype("m8[us]")
    whole, fraction = np.divmod(np.round(times * length, 9), 1)
    months = start.astype("M8[M]") + whole.astype("m8[M]")
    lengths = (months + np.timedelta64(1, "M")).astype("M8[us]") - months
    day = start.astype("M8[D]")
    # From the end of one month, whole months lead to the ends of others.
    at_end = (day + _DAY).astype("M8[M]") > day
    days = np.minimum(30 * _DAY if at_end else day - start.astype("M8[M]"), lengths - _DAY)
    return months + days + (start - day) + lengths * fraction
