"""From the reading that a caller gives to the window that the filter sees."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nudgepf.arrays import Array, numbers_in
from nudgepf.assimilating import arguments
from nudgepf.assimilating.innovations import Scatter, summarise_forecast
from nudgepf.contracts.correlated import Correlated, gaussian_errors
from nudgepf.contracts.likelihood import Checked, Gaussian, Likelihood
from nudgepf.errors import NudgepfError
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.window import Parts, Window


@dataclass(frozen=True)
class Reading:
    """All of a window's values, with those that the filter does not see."""

    values: Array
    rejected: NDArray[np.bool_]
    errors: Scatter | Likelihood
    """What a forecast may know of them."""
    variance: Array | None
    """What the filter was given in place of the run's."""


class Intake:
    """The readings' errors, and which readings are kept from the filter."""

    def __init__(
        self,
        count: int,
        variance: ArrayLike | None,
        likelihood: Any,
        relative_sd: float,
        hold_out: ArrayLike,
        reject_beyond: float | None,
    ) -> None:
        self._held_out, self._reject_beyond = arguments.sensors(hold_out, count), reject_beyond
        if not isinstance(relative_sd, Real) or relative_sd:
            arguments.finite_number("relative_sd", relative_sd, above=0)
        self._relative_sd, self._variance = relative_sd, np.zeros(count)
        has_none = variance is None or not numbers_in("variance", variance).any()
        if relative_sd and has_none and likelihood is None:
            self.likelihood: Likelihood = Gaussian(1.0, count)  # each reading brings its own
        else:
            self.likelihood = _likelihood_of(count, variance, likelihood)
            if isinstance(self.likelihood, Correlated):
                self._variance = self.likelihood.covariance
            elif isinstance(self.likelihood, Gaussian):
                self._variance = self.likelihood.variance
        if relative_sd:
            self._need_gaussian("relative_sd")
        if reject_beyond is not None:
            arguments.finite_number("reject_beyond", reject_beyond, above=0)
            self._need_gaussian("reject_beyond")

    def open(
        self,
        parts: Parts,
        span: tuple[int, float, int],
        before: Ensemble,
        values: Array,
        variance: ArrayLike | None,
    ) -> tuple[Window, Reading]:
        """`span` is the window's number, its first time and its steps."""
        stated = self._variance if variance is None else self._checked(variance, values)
        errors: Scatter | Likelihood = self.likelihood
        if isinstance(errors, Gaussian | Correlated):
            errors = Scatter(stated.diagonal() if stated.ndim == 2 else stated, self._relative_sd)
        used, rejected, forecast = values.copy(), np.zeros(len(values), dtype=bool), None
        used[self._held_out] = np.nan
        if self._reject_beyond is not None and not np.isnan(used).all():
            scout = Window(parts, *span, np.full(len(values), np.nan))
            found = summarise_forecast(scout, before, used, errors)
            (surprise,) = parts.team.agreed(found.surprise)
            rejected, forecast = surprise > self._reject_beyond, scout.tally.forecast
            used[rejected] = np.nan
        own = None
        if variance is not None or self._relative_sd:
            own = self._with_relative_part(stated, used)
            parts = replace(parts, likelihood=gaussian_errors(own, len(used)))
        window = Window(parts, *span, used)
        window.tally.forecast = forecast
        return window, Reading(values, rejected, errors, own)

    def _checked(self, variance: ArrayLike, values: Array) -> Array:
        """One reading's own variance. That of a missing value may be missing too."""
        self._need_gaussian("A reading's own variance")
        given, count = numbers_in("variance", variance), len(values)
        if given.shape in ((), (1,), (count,)):
            usual = self._variance.diagonal() if self._variance.ndim == 2 else self._variance
            given = np.where(np.isnan(values) & np.isnan(given), usual, given)
            if (given >= 0).all():  # a zero may yet get its relative part
                return given
        gaussian_errors(given, count)  # refuses all but a covariance matrix
        return given

    def _with_relative_part(self, stated: Array, used: Array) -> Array:
        # The filter never meets a value that is left out, but its variance must be positive.
        extra = np.where(np.isnan(used), 1.0, (self._relative_sd * used) ** 2)
        return stated + (np.diag(extra) if stated.ndim == 2 else extra)

    def _need_gaussian(self, name: str) -> None:
        if not isinstance(self.likelihood, Gaussian | Correlated):
            raise NudgepfError(f"{name} is for Gaussian errors. Remove it, or the likelihood.")


def _likelihood_of(count: int, variance: ArrayLike | None, given: Any) -> Likelihood:
    if (variance is None) == (given is None):
        raise NudgepfError("Give either `variance` or `likelihood`.")
    if variance is not None:
        return gaussian_errors(variance, count)
    if isinstance(given, Gaussian | Correlated | Checked):
        return given
    return Checked(given, count)
