"""The outcome of one window."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.filtering.ensemble import Ensemble


@dataclass(frozen=True)
class Forecast:
    """For each sensor: the forecast of its noise-free value, and the reading's rank."""

    mean: Array
    variance: Array
    rank: Array
    """The weight of the particles that, with reading error added, lie below the reading."""
    quantile: Array = field(repr=False)
    """Of the reading to come, so with its error: (quantiles, sensors)."""
    surprise: Array = field(repr=False)
    """The reading's distance from the forecast, in standard deviations or their like."""
    rmse: float
    crps: float
    """Over the sensors that have a reading; NaN if none has."""


@dataclass(frozen=True)
class Smoothed:
    """An earlier window's state, in the light of the readings since."""

    window: int
    mean: Array
    variance: Array


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What is known once a window's reading has been assimilated."""

    window: int
    """The window's number, from 1."""
    time: float
    reading: Array = field(repr=False)
    """NaN where a sensor was not read."""
    ensemble: Ensemble = field(repr=False)
    mean: Array
    variance: Array
    observed: Array = field(repr=False)
    """The noise-free values at the sensors, for each particle of this process."""
    observed_mean: Array = field(repr=False)
    observed_variance: Array = field(repr=False)
    forecast: Forecast | None = field(repr=False)
    """None if innovations are switched off."""
    ess: float
    """A fraction: the lowest before any resampling in this window."""
    log_evidence: float
    """The log density of all readings so far. NaN under a filter that has no true evidence."""
    failed: int
    """Particles that got weight zero because their solve failed."""
    model_steps: int
    """Steps of one particle, added up over all that the filter ran."""
    adjoint_steps: int
    seconds: float
    """Time spent in the filter, without statistics and diagnostics."""
    record: Mapping[str, float]
    """The filter's own account of the window; empty if there was no reading."""
    observed_quantile: Array = field(repr=False, default_factory=lambda: np.empty((0, 0)))
    """Of the noise-free values at the sensors, (quantiles, sensors)."""
    rejected: NDArray[np.bool_] = field(repr=False, default_factory=lambda: np.zeros(0, bool))
    """The readings that `reject_beyond` set aside."""
    clipped: int = 0
    """Values that the filter moved beyond the model's bounds, and that were put back."""
    smoothed: Smoothed | None = field(repr=False, default=None)
    """The window that lies `smoothing_lag` back, once there is one."""
