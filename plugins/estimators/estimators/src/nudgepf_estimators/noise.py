"""The noise of a run, from repeats at the same point."""

import math

import numpy as np
from scipy.special import digamma

from nudgepf import Array


class Repeats:
    """A fading mean of log variances: a plain mean would never forget the noise of a wild start."""

    def __init__(self) -> None:
        self._sum = self._degrees = 0.0

    @property
    def deviation(self) -> float:
        return math.exp(0.5 * self._sum / self._degrees) if self._degrees else 0.0

    @property
    def doubt(self) -> float:
        """About the relative error of `deviation`."""
        return 1 / math.sqrt(max(self._degrees, 1.0))

    def add(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        if (degrees := len(values) - 1) > 0:
            shortfall = digamma(degrees / 2) - math.log(degrees / 2)  # of a log variance
            self._sum += degrees * (math.log(max(values.var(ddof=1), 1e-20)) - shortfall)
            self._degrees += degrees

    def fade(self, share_kept: float) -> None:
        self._sum *= share_kept
        self._degrees *= share_kept
