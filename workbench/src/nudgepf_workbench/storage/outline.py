"""What a run's outputs need to know of it, besides its history and its ensembles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.model import Model
from nudgepf_workbench.readers.model_time import to_dates


class Dating(NamedTuple):
    """The date of model time 0, and what one unit of that time is."""

    origin: datetime
    unit: str

    @property
    def calendar(self) -> str:
        return getattr(self.origin, "calendar", "proleptic_gregorian")

    def microseconds(self, times: Array) -> NDArray[np.int64]:
        elapsed = to_dates(times, self.origin, self.unit) - np.datetime64(self.origin, "us")
        return elapsed.astype("m8[us]").astype(np.int64)

    def texts(self, times: Array) -> list[str]:
        """In ISO 8601, with no time of day if all are at midnight."""
        spans = (timedelta(microseconds=count) for count in self.microseconds(times).tolist())
        texts = [(self.origin + span).isoformat() for span in spans]
        days = [text.removesuffix("T00:00:00") for text in texts]
        return texts if any("T" in day for day in days) else days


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
    summary: Mapping[str, Any]
