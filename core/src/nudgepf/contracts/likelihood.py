"""The likelihood contract, and the Gaussian one that is used by default."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, Indices
from nudgepf.errors import NudgepfError


class Likelihood(Protocol):
    """`observed` is (N, k) and `reading` is (k,), for the k `sensors` that were read."""

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """−log p(reading | observed), (N,), with its normalising constant."""

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """The potential's gradient in `observed`, (N, k). Only gradient filters call it."""


class Checked:
    """A user's likelihood. A potential of the wrong shape would broadcast, and go unnoticed."""

    def __init__(self, likelihood: Likelihood) -> None:
        if not callable(getattr(likelihood, "potential", None)):
            raise NudgepfError(
                "The likelihood has no `potential`. Give an object with the method "
                "`potential(observed, reading, sensors)`."
            )
        self._potential = likelihood.potential
        self.gradient: Any = getattr(likelihood, "gradient", None)

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        values = np.asarray(self._potential(observed, reading, sensors))
        if values.shape != (len(observed),):
            raise NudgepfError(
                f"The likelihood's potential returned shape {values.shape}, not "
                f"({len(observed)},). Give a number for each particle: sum over axis 1 alone."
            )
        return values


class Gaussian:
    """Independent errors, with a variance for each sensor."""

    def __init__(self, variance: ArrayLike, sensor_count: int) -> None:
        values = np.atleast_1d(np.asarray(variance, dtype=float))
        if values.shape not in ((1,), (sensor_count,)):
            raise NudgepfError(
                f"observations.variance has {values.size} values, but the model has "
                f"{sensor_count} sensors. Give one number, or one for each sensor."
            )
        for column, value in enumerate(values, start=1):
            if not 0 < value < math.inf:
                which = f" for sensor {column}" if values.size > 1 else ""
                raise NudgepfError(
                    f"observations.variance is {value:g}{which}. It must be positive and finite: "
                    "give the square of the readings' error."
                )
        self.variance = np.broadcast_to(values, sensor_count).copy()
        self._log_constant = 0.5 * np.log(2 * math.pi * self.variance)
        self._half_precision = 0.5 / self.variance

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        terms = np.subtract(observed, reading, order="C")
        with np.errstate(over="ignore"):
            terms *= terms
            terms *= self._half_precision[sensors]
            misfit = terms.sum(axis=1) if len(sensors) > 1 else terms[:, 0]
        misfit += self._log_constant[sensors].sum()
        return misfit

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        return (observed - reading) / self.variance[sensors]
