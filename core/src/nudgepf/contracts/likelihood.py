"""The likelihood contract, and the Gaussian one that is used by default."""

import inspect
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, Indices, numbers_in
from nudgepf.errors import NudgepfError


class Likelihood(Protocol):
    """`observed` is (N, k) and `reading` is (k,), for the k `sensors` that were read.

    It may also have `terms` and `draw`, as `Gaussian` does; `outside(readings, sensors)`, which
    marks impossible readings, with a text `support`; and `domain`, the observed values' limits.
    """

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """−log p(reading | observed), (N,), with its normalising constant."""

    def gradient(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """The potential's gradient in `observed`, (N, k). Only gradient filters call it."""


class Checked:
    """A user's likelihood. A potential of the wrong shape would broadcast, and go unnoticed."""

    def __init__(self, likelihood: Likelihood, sensor_count: int) -> None:
        if _method(likelihood, "potential", 3) is None:
            raise NudgepfError(
                "The likelihood has no `potential` of three arguments. Give an object with the "
                "method `potential(observed, reading, sensors)`."
            )
        if check := _method(likelihood, "check_sensor_count", 1):
            check(sensor_count)
        self._potential = likelihood.potential
        self.gradient: Any = getattr(likelihood, "gradient", None)
        self.draw: Any = _method(likelihood, "draw", 3)
        self.outside: Any = _method(likelihood, "outside", 2)
        self.support = str(getattr(likelihood, "support", "a possible value"))
        self.domain: tuple[float, float] = getattr(likelihood, "domain", (-math.inf, math.inf))
        self.terms: Any = _method(likelihood, "terms", 3) or self._terms

    def _terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        each = (slice(k, k + 1) for k in range(len(sensors)))
        return np.stack([self.potential(observed[:, k], reading[k], sensors[k]) for k in each], 1)

    def potential(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        values = np.asarray(self._potential(observed, reading, sensors))
        if values.shape != (len(observed),):
            raise NudgepfError(
                f"The likelihood's potential returned shape {values.shape}, not "
                f"({len(observed)},). Give a number for each particle: sum over axis 1 alone."
            )
        return values


def _method(likelihood: object, name: str, arguments: int) -> Any:
    """An optional method, or None. The likelihood may mean something of its own by the name."""
    found: Any = getattr(likelihood, name, None)
    try:
        inspect.signature(found).bind(*range(arguments))
    except TypeError:
        return None
    except ValueError:  # a compiled function
        pass
    return found


class Gaussian:
    """Independent errors, with a variance for each sensor."""

    domain = -math.inf, math.inf

    def __init__(self, variance: ArrayLike, sensor_count: int) -> None:
        values = np.atleast_1d(numbers_in("variance", variance))
        if values.shape not in ((1,), (sensor_count,)):
            raise NudgepfError(
                f"observations.variance has {values.size} values, but the model has "
                f"{sensor_count} sensors. Give one number, or one for each sensor."
            )
        for column in np.flatnonzero(~((values > 0) & (values < math.inf)))[:1]:
            which = f" for sensor {column + 1}" if values.size > 1 else ""
            raise NudgepfError(
                f"observations.variance is {values[column]:g}{which}. It must be positive and "
                "finite: give the square of the readings' error."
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

    def terms(self, observed: Array, reading: Array, sensors: Indices) -> Array:
        """Each sensor's own potential, (N, k)."""
        squares = (observed - reading) ** 2
        return squares * self._half_precision[sensors] + self._log_constant[sensors]

    def draw(self, observed: Array, sensors: Indices, generator: np.random.Generator) -> Array:
        """Readings that each row of observed values might give, (N, k)."""
        errors = generator.standard_normal(observed.shape)
        return observed + np.sqrt(self.variance[sensors]) * errors
