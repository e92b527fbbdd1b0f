"""Driving a filter through readings, one at a time."""

import copy
import math
import time as clock
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array
from nudgepf.assimilating import arguments, health, opening, requirements, smoothing
from nudgepf.assimilating.innovations import summarise_forecast
from nudgepf.assimilating.intake import Intake, Reading
from nudgepf.assimilating.memory import check_memory
from nudgepf.assimilating.progress import Progress
from nudgepf.assimilating.start import keep_freed_memory, start_state
from nudgepf.assimilating.stepping import onward
from nudgepf.assimilating.summarising import analyse, cost_of
from nudgepf.contracts.inputs import Inputs
from nudgepf.contracts.likelihood import Likelihood
from nudgepf.contracts.model import Model, check_sizes
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.filtering.analysis import Analysis, Smoothed
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Parts, Window
from nudgepf.parallel.forming import team_for
from nudgepf.plugins.registry import Registry


class Assimilation:
    """A filter at work on a model. Feed it readings as they arrive.

    Give either `variance` (a number, one for each sensor, or a matrix) or another `likelihood`.
    `relative_sd` adds (this × the reading)² to the variance, and may stand alone.
    `start` is one state for all, or a row for each particle; without it they come from the
    model's prior. The filter, resampler and optimiser are parts, or names of installed ones.
    With `comm`, an mpi4py communicator, its ranks share the particles out. `innovations` sets
    each reading against a free forecast, which costs one more run of the ensemble for a filter
    that makes none itself. All that changes is in `progress`.
    """

    def __init__(
        self,
        model: Model,
        filter: Filter | str,
        *,
        size: int,
        variance: ArrayLike | None = None,
        likelihood: Likelihood | str | None = None,
        seed: int = 0,
        start: ArrayLike | None = None,
        start_time: float = 0.0,
        resampler: Resampler | str = "systematic",
        optimiser: Optimiser | str = "lbfgs",
        innovations: bool = True,
        inputs: Inputs | None = None,
        relative_sd: float = 0.0,
        hold_out: ArrayLike = (),
        reject_beyond: float | None = None,
        quantiles: ArrayLike = (),
        smoothing_lag: int = 0,
        comm: Any = None,
        registry: Registry | None = None,
    ) -> None:
        size = arguments.whole_number("size", size, least=1)
        arguments.check_kind("registry", registry, isinstance(registry, Registry), "a Registry")
        arguments.check_kind("inputs", inputs, isinstance(inputs, Inputs), "a nudgepf.Inputs")
        arguments.check_kind("comm", comm, hasattr(comm, "rank"), "an mpi4py communicator")
        check_sizes(model)
        self._registry = registry = registry or Registry()
        self.filter: Filter = requirements.part("filter", filter, registry)
        if isinstance(likelihood, str):
            likelihood = registry.create("likelihood", likelihood)
        self._intake = Intake(
            model.sensor_count, variance, likelihood, relative_sd, hold_out, reject_beyond
        )
        wants_optimiser = self.filter.needs_optimiser
        self.parts = Parts(
            model,
            self._intake.likelihood,
            requirements.part("resampler", resampler, registry),
            requirements.part("optimiser", optimiser, registry) if wants_optimiser else None,
            team_for(size, comm),
            arguments.whole_number("seed", seed, least=0),
            self.filter.takes_correlated_errors,
            arguments.whole_number("smoothing_lag", smoothing_lag, least=0),
        )
        self.start = start
        self._start_time = arguments.finite_number("start_time", start_time)
        self._levels = arguments.levels(quantiles)
        self._innovations, self._inputs = innovations, inputs
        self._supply_inputs()
        requirements.check_fit(self.filter, self.parts)
        check_memory(self.filter, self.parts, 1)
        keep_freed_memory()
        self._longest_window = 1
        self.speaks = comm is None or comm.rank == 0
        self.progress = Progress()

    def assimilate(
        self, time: float, reading: ArrayLike, variance: ArrayLike | None = None
    ) -> Analysis:
        """Advance to `time` and take in a value for each sensor; NaN marks one that is missing.

        `variance` takes the place of the run's, for this reading alone.
        """
        analysis = self._take_window(time, reading, variance)
        self._registry.after_window(analysis)
        return analysis

    def _take_window(self, time: float, given: ArrayLike, variance: ArrayLike | None) -> Analysis:
        window, reading = self._open_window(time, given, variance)
        before, began = self.ensemble, clock.perf_counter()
        progress, record = onward(self.filter, self.parts, self.progress, window, reading.variance)
        seconds, cost, after = clock.perf_counter() - began, cost_of(window), progress.ensemble
        assert after is not None
        forecast = None
        if self._innovations:
            values, errors = reading.values, reading.errors
            forecast = summarise_forecast(window, before, values, errors, self._levels)
        analysis = analyse(
            window,
            after,
            reading,
            self._levels,
            time=self._time_at(progress.step),
            forecast=forecast,
            log_evidence=self._evidence_of(after),
            seconds=seconds,
            record=record,
            **cost,
        )
        self.progress = health.watched(self.filter, window, before, reading, analysis, progress)
        if self.speaks:
            health.announce(self.progress)
        return analysis

    def absorb(self, time: float, reading: ArrayLike, variance: ArrayLike | None = None) -> float:
        """Like `assimilate`, with no statistics, warnings or hooks. Returns the log evidence."""
        window, taken = self._open_window(time, reading, variance)
        self.progress, _ = onward(self.filter, self.parts, self.progress, window, taken.variance)
        return self._evidence_of(self.ensemble)

    def forecast(self, time: float) -> Analysis:
        """Advance to `time` with no reading."""
        return self.assimilate(time, self._no_reading())

    def look_ahead(self, time: float) -> Analysis:
        """The forecast for `time`. The run stays as it was."""
        kept = self.progress
        try:
            return self._take_window(time, self._no_reading(), None)
        finally:
            self.progress = kept

    def iterate(
        self, times: Iterable[float], readings: Iterable[ArrayLike] | None = None
    ) -> Iterator[Analysis]:
        """Assimilate each in turn. A pandas table gives its rows; alone, its index is the times."""
        for time, reading in arguments.rows(times, readings):
            yield self.assimilate(time, reading)

    def smoothed(self) -> Iterator[Smoothed]:
        """The windows that still wait for their full lag, the present one last. Collective."""
        done, past = self.progress.window, self.ensemble.past if self.progress.window else None
        kept = min(done, 1 if past is None else 1 + past.shape[1])
        for back in reversed(range(min(self.parts.smoothing_lag, kept))):
            yield smoothing.smoothed(self.parts.team, self.ensemble, done, back)

    @property
    def ensemble(self) -> Ensemble:
        """The particles as they now stand."""
        if self.progress.ensemble is not None:
            return self.progress.ensemble
        self._supply_inputs()
        first = Ensemble(start_state(self.parts, self.start), Weights.equal(self.parts.team.size))
        movable = self.start is None and opening.moves_of(self.filter)
        self.progress = replace(self.progress, ensemble=first, opening=[] if movable else None)
        return first

    @ensemble.setter
    def ensemble(self, ensemble: Ensemble) -> None:
        self.progress = replace(self.progress, ensemble=ensemble, opening=None)

    @property
    def time(self) -> float:
        return self._time_at(self.progress.step)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Assimilation":
        """The parts hold nothing that changes, and some cannot be copied, so they are shared."""
        twin = copy.copy(self)
        twin.progress = copy.deepcopy(self.progress, memo)
        return twin

    def _open_window(
        self, time: float, given: ArrayLike, variance: ArrayLike | None
    ) -> tuple[Window, Reading]:
        parts, number, now = self.parts, self.progress.window + 1, self.time
        steps = arguments.steps_between(now, time, parts.model.dt, least=int(number > 1))
        values = arguments.reading(given, time, parts)
        if steps > self._longest_window:
            check_memory(self.filter, parts, steps)
            self._longest_window = steps
        self._supply_inputs()
        span = number, now, steps
        window, reading = self._intake.open(parts, span, self.ensemble, values, variance)
        if reading.variance is not None:
            requirements.check_likelihood(self.filter, window.parts)
        return window, reading

    def _supply_inputs(self) -> None:
        """Before each window, since runs with other inputs may share the model."""
        if self._inputs is not None and getattr(self.parts.model, "inputs", 0) is not self._inputs:
            self.parts.model.use_inputs(self._inputs)

    def _evidence_of(self, ensemble: Ensemble) -> float:
        return ensemble.weights.log_evidence if self.filter.has_evidence else math.nan

    def _no_reading(self) -> Array:
        return np.full(self.parts.model.sensor_count, np.nan)

    def _time_at(self, steps: int) -> float:
        # Fifteen digits, so that step 3 of 0.1 is at 0.3.
        return float(f"{self._start_time + steps * self.parts.model.dt:.15g}")
