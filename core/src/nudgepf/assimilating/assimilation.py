"""Driving a filter through readings, one at a time."""

import math
import time as clock
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array
from nudgepf.assimilating import health, requirements
from nudgepf.assimilating.innovations import summarise_forecast
from nudgepf.assimilating.memory import check_memory
from nudgepf.assimilating.start import start_state
from nudgepf.contracts.likelihood import Checked, Gaussian, Likelihood
from nudgepf.contracts.model import Model
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.errors import NudgepfError
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.statistics import moments, per_sensor, state_moments
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Parts, Window
from nudgepf.parallel.forming import team_for
from nudgepf.plugins.registry import Registry


class Assimilation:
    """A filter at work on a model. Feed it readings as they arrive.

    Give either `variance` (one number, or one for each sensor) or another `likelihood`.
    `start` is one state for all, or a row for each particle; without it they come from the
    model's prior. The filter, resampler and optimiser are parts, or names of installed ones.
    With `comm`, an mpi4py communicator, its ranks share the particles out. `innovations` sets
    each reading against a free forecast, which costs one more run of the ensemble for a filter
    that makes none itself.
    """

    def __init__(
        self,
        model: Model,
        filter: Filter | str,
        *,
        size: int,
        variance: ArrayLike | None = None,
        likelihood: Likelihood | None = None,
        seed: int = 0,
        start: ArrayLike | None = None,
        start_time: float = 0.0,
        resampler: Resampler | str = "systematic",
        optimiser: Optimiser | str = "lbfgs",
        innovations: bool = True,
        comm: Any = None,
        registry: Registry | None = None,
    ) -> None:
        size = requirements.whole_number("size", size, least=1)
        seed = requirements.whole_number("seed", seed, least=0)
        start_time = requirements.finite_number("start_time", start_time)
        if (variance is None) == (likelihood is None):
            raise NudgepfError("Give either `variance` or `likelihood`.")
        requirements.check_model(model)
        if not isinstance(likelihood, Gaussian | None):
            likelihood = Checked(likelihood)
        self._registry = registry or Registry()
        self._filter: Filter = self._part("filter", filter)
        self._parts = Parts(
            model,
            likelihood or Gaussian(np.asarray(variance), model.sensor_count),
            self._part("resampler", resampler),
            self._part("optimiser", optimiser) if self._filter.needs_optimiser else None,
            team_for(size, comm),
            seed,
        )
        requirements.check_fit(self._filter, self._parts)
        check_memory(self._filter, self._parts, 1)
        _keep_freed_memory()
        self._start, self._start_time = start, start_time
        self._innovations = innovations
        self._health = health.Health(speaks=comm is None or comm.rank == 0)
        self._windows = self._steps = 0
        self._longest_window = 1

    @cached_property
    def ensemble(self) -> Ensemble:
        """The particles as they now stand."""
        return Ensemble(start_state(self._parts, self._start), Weights.equal(self._parts.team.size))

    @property
    def time(self) -> float:
        return self._time_at(self._steps)

    def assimilate(self, time: float, reading: ArrayLike) -> Analysis:
        """Advance to `time` and take in a value for each sensor; NaN marks one that is missing."""
        return self._take_window(self._steps_to(time), self._checked(reading, time))

    def forecast(self, time: float) -> Analysis:
        """Advance to `time` with no reading."""
        return self.assimilate(time, np.full(self._parts.model.sensor_count, np.nan))

    def iterate(self, times: Iterable[float], readings: Iterable[ArrayLike]) -> Iterator[Analysis]:
        for time, reading in zip(times, readings, strict=True):
            yield self.assimilate(time, reading)

    def _take_window(self, steps: int, reading: Array, *, use_reading: bool = True) -> Analysis:
        if steps > self._longest_window:
            check_memory(self._filter, self._parts, steps)
            self._longest_window = steps
        before, began = self.ensemble, clock.perf_counter()
        used = reading if use_reading else np.full_like(reading, np.nan)
        window = Window(self._parts, self._windows + 1, self.time, steps, used)
        self.ensemble, record = self._filter_through(window)
        seconds = clock.perf_counter() - began
        self._windows += 1
        self._steps += steps
        analysis = self._analyse(window, before, reading, record, seconds)
        likelihood = self._parts.likelihood
        variance = likelihood.variance if isinstance(likelihood, Gaussian) else None
        problems = [*window.tally.warnings, *health.symptoms(analysis, variance)]
        self._health.note(analysis.window, problems)
        self._registry.after_window(analysis)
        return analysis

    def _filter_through(self, window: Window) -> tuple[Ensemble, Mapping[str, float]]:
        if len(window.sensors):
            if self._filter.needs_noise and not window.model.stochastic:
                window.warn(health.NO_NOISE)
            ensemble, record = self._filter.assimilate(self.ensemble, window)
        else:
            ensemble, record = _drift(self.ensemble, window), {}
        if not ensemble.weights.values.all():
            # A particle that failed or blew up would spoil every sum, even at weight zero.
            weights, (state,) = window.resample(ensemble.weights, ensemble.state)
            ensemble = Ensemble(state, weights, ensemble.memory)
        return ensemble, record

    def _analyse(
        self,
        window: Window,
        before: Ensemble,
        reading: Array,
        record: Mapping[str, float],
        seconds: float,
    ) -> Analysis:
        team, tally = window.team, window.tally
        model_steps, adjoint_steps = team.total(tally.model_steps, tally.adjoint_steps)
        mean, variance = self._finite_moments(window)
        weights, observed = self.ensemble.weights, window.observe(self.ensemble.state)
        at_sensors = per_sensor(team, observed, lambda values, _: moments(weights.values, values))
        return Analysis(
            window=window.number,
            time=self.time,
            reading=reading,
            ensemble=self.ensemble,
            mean=mean,
            variance=variance,
            observed=observed,
            observed_mean=at_sensors[0],
            observed_variance=at_sensors[1],
            forecast=summarise_forecast(window, before, reading) if self._innovations else None,
            ess=tally.lowest_ess or weights.ess,
            log_evidence=weights.log_evidence,
            failed=tally.failed,
            model_steps=model_steps,
            adjoint_steps=adjoint_steps,
            seconds=seconds,
            record=record,
        )

    def _finite_moments(self, window: Window) -> tuple[Array, Array]:
        team, weights = window.team, self.ensemble.weights
        mean, variance = state_moments(team, weights, self.ensemble.state)
        if not (np.isfinite(variance).all() and math.isfinite(weights.log_evidence)):
            raise NudgepfError(
                f"The ensemble is no longer finite after window {window.number} (time "
                f"{self.time:.10g}). Check the model's parameters, or take a smaller dt."
            )
        return mean, variance

    def _part(self, kind: str, given: object) -> Any:
        return self._registry.create(kind, given) if isinstance(given, str) else given

    def _time_at(self, steps: int) -> float:
        # Fifteen digits, so that step 3 of 0.1 is at 0.3.
        return float(f"{self._start_time + steps * self._parts.model.dt:.15g}")

    def _steps_to(self, time: float) -> int:
        dt = self._parts.model.dt
        try:
            steps = (float(time) - self.time) / dt
        except (TypeError, ValueError):
            raise NudgepfError(f"Time {time!r} is not a number. Give the model's time.") from None
        if not math.isfinite(steps) or abs(steps - round(steps)) > 1e-3:
            raise NudgepfError(
                f"Time {time} is not a whole number of steps of {dt:g} after {self.time:.10g}. "
                "Round it to the grid, or change the model's dt."
            )
        if round(steps) < (1 if self._windows else 0):
            raise NudgepfError(f"Time {time} is not after {self.time:.10g}. Times must increase.")
        return round(steps)

    def _checked(self, reading: ArrayLike, time: float) -> Array:
        try:
            values = np.array(reading, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise NudgepfError(
                f"The reading at time {time} holds a value that is not a number. "
                "Use NaN for any that is missing."
            ) from None
        if isinstance(reading, np.ma.MaskedArray):
            values[np.atleast_1d(np.ma.getmaskarray(reading))] = np.nan
        sensors = self._parts.model.sensor_count
        if values.shape != (sensors,):
            raise NudgepfError(
                f"The reading at time {time} has shape {values.shape}, but the model has "
                f"{sensors} sensors. Give a value for each, with NaN for any that is missing."
            )
        if np.isinf(values).any():
            raise NudgepfError(f"The reading at time {time} is infinite. Use NaN if it is missing.")
        return values


@cache
def _keep_freed_memory() -> None:
    """Spare each window the page faults of fetching its temporary arrays from the system anew.

    glibc holds on to freed blocks up to the size of the largest, under 32 MB, that it has seen
    freed. This block is never touched, so it costs nothing.
    """
    np.empty(31 << 20, dtype=np.uint8)


def _drift(ensemble: Ensemble, window: Window) -> Ensemble:
    """A pure forecast: the weights change only if a solve fails."""
    paths = window.forecast(ensemble)
    weights = ensemble.weights
    if window.team.total(int(np.isnan(paths.potential).sum())) != [0]:
        weights = window.reweigh(weights, -paths.potential)
    return Ensemble(paths.end, weights, ensemble.memory)
