"""Checking what a caller gives to an `Assimilation`."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, Indices, numbers_in
from nudgepf.errors import NudgepfError
from nudgepf.filtering.window import Parts


def whole_number(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise NudgepfError(f"{name} is {value!r}. It must be an integer, at least {least}.")
    return int(value)


def finite_number(name: str, value: object, *, above: float = -math.inf) -> float:
    if not (isinstance(value, Real) and above < float(value) < math.inf):
        limit = f" above {above:g}" * math.isfinite(above)
        raise NudgepfError(f"{name} is {value!r}. It must be a finite number{limit}.")
    return float(value)


def check_kind(name: str, value: object, fits: bool, kind: str) -> None:
    if value is not None and not fits:
        raise NudgepfError(f"{name} is {value!r:.60}. It must be {kind}.")


def levels(given: ArrayLike) -> tuple[float, ...]:
    values = numbers_in("quantiles", given).ravel()
    if not ((values > 0) & (values < 1)).all():
        raise NudgepfError(f"quantiles is {given!r}. Each must lie between 0 and 1, as 0.95 does.")
    return tuple(values.tolist())


def sensors(given: ArrayLike, count: int) -> Indices:
    values = numbers_in("hold_out", given).ravel()
    if np.asarray(given).dtype == bool or not np.isin(values, np.arange(count)).all():
        raise NudgepfError(f"hold_out is {given!r}. Give sensors' numbers, from 0 to {count - 1}.")
    return values.astype(np.intp)


def steps_between(now: float, time: float, dt: float, *, least: int) -> int:
    try:
        steps = (float(time) - now) / dt
    except (TypeError, ValueError):
        raise NudgepfError(f"Time {time!r} is not a number. Give the model's time.") from None
    if not math.isfinite(steps) or abs(steps - round(steps)) > 1e-3:
        raise NudgepfError(
            f"Time {time} is not a whole number of steps of {dt:g} after {now:.10g}. "
            "Round it to the grid, or change the model's dt."
        )
    if round(steps) < least:
        raise NudgepfError(f"Time {time} is not after {now:.10g}. Times must increase.")
    return round(steps)


def reading(given: ArrayLike, time: float, parts: Parts) -> Array:
    try:
        values = np.array(_unwrapped(given), dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise NudgepfError(
            f"The reading at time {time} holds a value that is not a number. "
            "Use NaN for any that is missing."
        ) from None
    if isinstance(given, np.ma.MaskedArray):
        values[np.atleast_1d(np.ma.getmaskarray(given))] = np.nan
    count = parts.model.sensor_count
    if values.shape != (count,):
        raise NudgepfError(
            f"The reading at time {time} has shape {values.shape}, but the model has "
            f"{count} sensors. Give a value for each, with NaN for any that is missing."
        )
    if np.count_nonzero(np.isinf(values)):
        raise NudgepfError(f"The reading at time {time} is infinite. Use NaN if it is missing.")
    for sensor in impossible(parts.likelihood, values)[:1]:
        raise NudgepfError(
            f"The reading at time {time} holds {values[sensor]:g}, but with this likelihood it "
            f"must be {getattr(parts.likelihood, 'support', '')}. Mend it, or give NaN."
        )
    return values


def impossible(likelihood: object, values: Array) -> Sequence[int] | Indices:
    """The sensors whose reading lies outside the likelihood's support."""
    if not callable(outside := getattr(likelihood, "outside", None)):
        return []
    read = np.flatnonzero(~np.isnan(values))
    return read[np.asarray(outside(values[read], read), dtype=bool)]


def rows(times: Any, readings: Any) -> Iterable[tuple[Any, Any]]:
    """Each time with its reading. A pandas table gives its rows, and alone its index too."""
    if readings is None and hasattr(times, "to_numpy"):
        times, readings = times.index, times
    try:
        return zip(times, _unwrapped(readings), strict=True)
    except TypeError:
        raise NudgepfError("Give the times and a reading for each, or one pandas table.") from None


def _unwrapped(given: Any) -> Any:
    """A pandas object as an array, with NaN for each of its kinds of missing value."""
    if not hasattr(given, "isna"):
        return given
    return np.where(given.isna(), np.nan, given.to_numpy(dtype=object))
