"""Driving a filter through readings, one at a time."""

import copy
import math
import time as clock
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nudgepf.arrays import Array
from nudgepf.assimilating import arguments, assembly, health, opening, requirements, smoothing
from nudgepf.assimilating.innovations import summarise_forecast
from nudgepf.assimilating.memory import check_memory
from nudgepf.assimilating.progress import Progress
from nudgepf.assimilating.start import keep_freed_memory, start_state
from nudgepf.assimilating.stepping import through
from nudgepf.assimilating.summarising import analyse, surprise_of
from nudgepf.contracts.correlated import gaussian_errors
from nudgepf.contracts.inputs import Inputs
from nudgepf.contracts.likelihood import Likelihood
from nudgepf.contracts.model import Model, check_sizes
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.filtering.analysis import Analysis, Smoothed
from nudgepf.filtering.diversity import watch_entries
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Parts, Window
from nudgepf.parallel.forming import team_for
from nudgepf.plugins.registry import Registry


class Assimilation:
    """A filter at work on a model. Feed it readings as they arrive.

    Give either `variance` (a number, one for each sensor, or a matrix) or another `likelihood`.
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
        hold_out: ArrayLike = (),
        reject_beyond: float | None = None,
        quantiles: ArrayLike = (),
        smoothing_lag: int = 0,
        comm: Any = None,
        registry: Registry | None = None,
    ) -> None:
        size = arguments.whole_number("size", size, least=1)
        assembly.check_types(registry, inputs, comm)
        check_sizes(model)
        self._registry = registry = registry or Registry()
        self.filter: Filter = requirements.part("filter", filter, registry)
        wants_optimiser = self.filter.needs_optimiser
        self.parts = Parts(
            model,
            assembly.likelihood_of(model, variance, likelihood, registry),
            requirements.part("resampler", resampler, registry),
            requirements.part("optimiser", optimiser, registry) if wants_optimiser else None,
            team_for(size, comm),
            arguments.whole_number("seed", seed, least=0),
            self.filter.takes_correlated_errors,
            arguments.whole_number("smoothing_lag", smoothing_lag, least=0),
        )
        self.start = start
        self._start_time = arguments.finite_number("start_time", start_time)
        self._held_out = arguments.sensors(hold_out, model.sensor_count)
        self._levels = arguments.levels(quantiles)
        self._innovations, self._inputs, self._reject_beyond = innovations, inputs, reject_beyond
        if reject_beyond is not None:
            arguments.finite_number("reject_beyond", reject_beyond, above=0)
            assembly.need_gaussian("reject_beyond", self.parts.likelihood)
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
        window, reading, rejected = self._open_window(time, given, variance)
        before, began = self.ensemble, clock.perf_counter()
        progress, record = self._filter_through(window, variance)
        after, seconds, tally = progress.ensemble, clock.perf_counter() - began, window.tally
        assert after is not None
        counts = window.team.total(tally.model_steps, tally.adjoint_steps, tally.clipped)
        forecast = None
        if self._innovations:
            forecast = summarise_forecast(window, before, reading, self._levels)
        analysis = analyse(
            window,
            after,
            self._levels,
            time=self._time_at(progress.step),
            reading=reading,
            rejected=rejected,
            forecast=forecast,
            log_evidence=self._evidence_of(after),
            seconds=seconds,
            record=record,
            **dict(zip(("model_steps", "adjoint_steps", "clipped"), counts, strict=True)),
        )
        self.progress = progress
        self._watch_health(window, before, analysis)
        return analysis

    def absorb(self, time: float, reading: ArrayLike, variance: ArrayLike | None = None) -> float:
        """Like `assimilate`, with no statistics, warnings or hooks. Returns the log evidence."""
        window, _, _ = self._open_window(time, reading, variance)
        self.progress, _ = self._filter_through(window, variance)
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
        done = self.progress.window
        for back in reversed(range(min(self.parts.smoothing_lag, done))):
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
    ) -> tuple[Window, Array, NDArray[np.bool_]]:
        """The window as the filter is to see it, the whole reading, and what was rejected."""
        parts, number, now = self.parts, self.progress.window + 1, self.time
        steps = arguments.steps_between(now, time, parts.model.dt, least=int(number > 1))
        reading = arguments.reading(given, time, parts)
        if variance is not None:
            assembly.need_gaussian("A reading's own variance", parts.likelihood)
            parts = replace(parts, likelihood=gaussian_errors(variance, len(reading)))
            requirements.check_likelihood(self.filter, parts)
        if steps > self._longest_window:
            check_memory(self.filter, parts, steps)
            self._longest_window = steps
        self._supply_inputs()
        before, used = self.ensemble, reading.copy()
        used[self._held_out] = np.nan
        rejected = np.zeros(len(reading), dtype=bool)
        if self._reject_beyond is not None and not np.isnan(used).all():
            scout = Window(parts, number, now, steps, self._no_reading())
            (surprise,) = parts.team.agreed(summarise_forecast(scout, before, used).surprise)
            rejected = surprise > self._reject_beyond
            used[rejected] = np.nan
        return Window(parts, number, now, steps, used), reading, rejected

    def _filter_through(
        self, window: Window, variance: ArrayLike | None
    ) -> tuple[Progress, Mapping[str, float]]:
        """The progress at the window's end, and the filter's record."""
        before, was = self.ensemble, self.progress
        after, record = through(self.filter, before, window)
        rows = opening.extended(was.opening, window, variance)
        if rows and (moves := opening.moves_of(self.filter)) and opening.few_starts(after, window):
            again = opening.begun_again(moves, self.parts, rows, before, window)
            after, changes = again or (after, {})
            record = {name: changes.get(name, value) for name, value in record.items()}
        step = was.step + window.steps
        return Progress(after, window.number, step, was.warnings, was.watch, rows), record

    def _watch_health(self, window: Window, before: Ensemble, analysis: Analysis) -> None:
        watch, surprise = dict(self.progress.watch), surprise_of(analysis, window)
        watch["lag"] = health.falling_behind(watch.get("lag", 0.0), surprise)
        for kind in health.symptoms(analysis, surprise, watch["lag"]):
            window.warn(health.message(kind, self.filter, self.parts), kind)
        if self.filter.needs_noise:
            watch_entries(window, before.state, analysis.ensemble.state)
        if self.parts.smoothing_lag and not self.filter.carries_past:
            smoothing.watch_ancestors(window, analysis.ensemble, watch)
        found = window.tally.warnings
        seen = health.noted(self.progress.warnings, window.number, found, speak=self.speaks)
        self.progress = replace(self.progress, warnings=seen, watch=watch)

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
