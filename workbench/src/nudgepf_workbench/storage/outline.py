"""What a run's outputs need to know of it, besides its history and its ensembles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.model import Model


class Dating(NamedTuple):
    """The date of model time 0, and what one unit of that time is."""

    origin: datetime
    unit: str


class InputRows(NamedTuple):
    names: Sequence[str]
    units: Sequence[str] | None
    times: Array
    values: Array


@dataclass(frozen=True, kw_only=True)
class Outline:
    model: Model
    sensor_names: Sequence[str]
    sensor_units: Sequence[str] | None
    error_variance: Array
    """For each sensor; NaN if there is no one variance."""
    held_out: Indices
    quantiles: Sequence[float]
    smoothing_lag: int
    inputs: InputRows | None
    dating: Dating | None
    last_read: int
    """The last window that has a reading. Any later ones are a forecast."""
    summary: Mapping[str, Any]
