"""Everything that a filter may use while it assimilates one reading."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array, Indices, times_rows
from nudgepf.contracts.correlated import Correlated
from nudgepf.contracts.likelihood import Gaussian, Likelihood
from nudgepf.contracts.model import Linearisation, Model
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf.filtering.bounds import within_bounds
from nudgepf.filtering.ensemble import Ensemble, Paths
from nudgepf.filtering.weights import Weights
from nudgepf.parallel.team import Team


@dataclass(frozen=True)
class Parts:
    """What stays the same from window to window."""

    model: Model
    likelihood: Likelihood
    resampler: Resampler
    optimiser: Optimiser | None
    team: Team
    seed: int
    decorrelate: bool = False
    """Whether the filter takes correlated errors."""
    smoothing_lag: int = 0


@dataclass
class Tally:
    """What the window notes down while a filter works. Steps are this process's alone."""

    model_steps: int = 0
    adjoint_steps: int = 0
    failed: int = 0
    lowest_ess: float | None = None
    clipped: int = 0
    warnings: dict[str, str] = field(default_factory=dict)
    """Each message, with its kind."""
    forecast: tuple[Array, Weights] | None = None
    ancestors: Indices | None = None
    """For each particle, the incoming one that it stems from; None until a resampling."""


class Window:
    """The model steps up to one reading. `steps` is zero for a reading at the start time.

    Sensors with no reading are left out of everything here, so a filter never meets them.
    `reweigh`, `resample` and `resample_paths` are collective; the rest are local.
    """

    def __init__(self, parts: Parts, number: int, time: float, steps: int, reading: Array) -> None:
        self.number, self.time, self.steps = number, time, steps
        self.parts, self.model, self.team, self.seed = parts, parts.model, parts.team, parts.seed
        self.sensors: Indices = (~np.isnan(reading)).nonzero()[0]
        self.likelihood: Any = parts.likelihood
        self._all_read = len(self.sensors) == len(reading)
        self._mixing: Array | None = None
        if parts.decorrelate and isinstance(parts.likelihood, Correlated) and len(self.sensors):
            self._mixing, self.likelihood = parts.likelihood.decorrelated(self.sensors)
        self.whole_reading = reading
        """As it was given: a value for each sensor, and NaN for any that is left out."""
        self.reading = self.as_read(reading[None])[0].copy()
        self._draws: dict[str, Draws] = {}
        self.tally = Tally()

    @property
    def variance(self) -> Array:
        """The error variance of each reading, for a filter that sets `needs_gaussian`."""
        if not isinstance(self.likelihood, Gaussian):
            raise NudgepfError(
                "This filter takes only independent Gaussian errors. Give observations.variance "
                "as one number or a list. (Its author should set `needs_gaussian`.)"
            )
        return self.likelihood.variance[self.sensors]

    @property
    def optimiser(self) -> Optimiser:
        assert self.parts.optimiser is not None, "set needs_optimiser on the filter"
        return self.parts.optimiser

    def draws(self, purpose: str) -> Draws:
        """Fresh random numbers for this process's particles. All ranks must draw in step."""
        if purpose not in self._draws:
            self._draws[purpose] = Draws(
                self.parts.seed,
                self.team.count,
                first=self.team.rows.start,
                window=self.number,
                purpose=purpose,
            )
        return self._draws[purpose]

    def with_model(self, model: Model) -> "Window":
        """The same window, with the same draws and tally, on another model."""
        view = copy.copy(self)
        view.model, view.parts = model, replace(self.parts, model=model)
        return view

    def as_read(self, observed: Array) -> Array:
        """From values at all sensors, those that go with `reading`."""
        read = observed if self._all_read else np.take(observed, self.sensors, axis=1)
        return read if self._mixing is None else times_rows(self._mixing, read)

    def bounded(self, state: Array) -> Array:
        """States that a filter has combined, brought within the model's bounds and counted."""
        kept, moved = within_bounds(self.model, state, self.warn)
        self.tally.clipped += moved
        return kept

    def forecast(self, ensemble: Ensemble) -> Paths:
        """Carry every particle through the window with fresh noise, unguided by the reading."""
        noise = self.draws("noise").normal(self.steps, self.model.noise_size)
        end, observed = self._advance(ensemble.state, noise, 0)
        self.tally.forecast = observed, ensemble.weights
        return self._paths(ensemble.state, noise, end, observed)

    def run(self, start: Array, noise: Array, first_step: int = 0) -> Paths:
        """Advance any batch with the given noise, from a step of the window."""
        return self._paths(start, noise, *self._advance(start, noise, first_step))

    def linearise(
        self, start: Array, noise: Array, first_step: int = 0
    ) -> tuple[Paths, Callable[[Array], Array]]:
        """Like `run`, and also the map from cotangents (n, k, sensors) to (n, k, steps, noise)."""
        work = noise.shape[0] * noise.shape[1]
        if work:
            found = self.model.linearise(start, noise, self._time_of(first_step))
        else:
            found = Linearisation(
                start, self.observe(start), lambda c: np.zeros(c.shape[:2] + noise.shape[1:])
            )
        self.tally.model_steps += work

        def pull_back(cotangents: Array) -> Array:
            self.tally.adjoint_steps += work * cotangents.shape[1]
            if self._mixing is not None:
                cotangents = times_rows(self._mixing.T, cotangents)
            if not self._all_read:
                read, shape = cotangents, (*cotangents.shape[:2], self.model.sensor_count)
                cotangents = np.zeros(shape)
                cotangents[..., self.sensors] = read
            return found.pull_back(cotangents)

        return self._paths(start, noise, found.state, found.observed), pull_back

    def potential(self, observed: Array) -> Array:
        """Φ = −log p(reading | observed)."""
        if not len(self.sensors):
            return np.zeros(len(observed))
        return self.likelihood.potential(observed, self.reading, self.sensors)

    def gradient(self, observed: Array) -> Array:
        """Φ's gradient in the observed values."""
        return self.likelihood.gradient(observed, self.reading, self.sensors)

    def reweigh(self, weights: Weights, log_factors: Array) -> Weights:
        """Multiply the weights by a factor for each local particle. NaN marks a failed solve."""
        return self.reweigh_all(weights, self.team.gather(log_factors))

    def resample(self, weights: Weights, *arrays: Array) -> tuple[Weights, list[Array]]:
        """Draw ancestors by weight. Returns equal weights, and each array's new local rows."""
        ancestors = self.parts.resampler(weights.values, self.draws("resample").shared())
        if not every(ancestors[1:] >= ancestors[:-1]):
            ancestors = np.sort(ancestors)  # keeps most copies on their own rank
        if self.team.count < self.team.size:
            ancestors = self.team.agreed(ancestors.astype(float))[0].astype(np.intp)
        earlier = self.tally.ancestors
        self.tally.ancestors = ancestors if earlier is None else earlier[ancestors]
        equal = Weights.equal(self.team.size, weights.log_evidence)
        return equal, self.team.select(ancestors, *arrays)

    def resample_paths(self, weights: Weights, paths: Paths) -> tuple[Weights, Paths]:
        fields = paths.start, paths.noise, paths.end, paths.observed, paths.potential
        equal, (start, noise, end, observed, potential, *extra) = self.resample(
            weights, *fields, *paths.extra
        )
        return equal, Paths(start, noise, end, observed, potential, tuple(extra))

    def warn(self, message: str, kind: str = "warning") -> None:
        """Tell the user, on all ranks alike. A text is shown once, and its repeats are counted."""
        self.tally.warnings.setdefault(message, kind)

    def reweigh_all(self, weights: Weights, log_factors: Array) -> Weights:
        failed = np.isnan(log_factors)
        if np.count_nonzero(failed):
            self.tally.failed += int((failed & (weights.log > -np.inf)).sum())
        try:
            weights = weights.times(log_factors)
        except ZeroDivisionError:
            raise self._no_weight_left(solves_failed=bool(failed.any())) from None
        if self.team.count < self.team.size:  # all ranks must branch on the same weights
            mine = weights.log, weights.values, np.array([weights.log_evidence])
            log, values, log_evidence = self.team.agreed(*mine)
            weights = Weights(log, values, log_evidence.item())
        self.tally.lowest_ess = min(self.tally.lowest_ess or 1.0, weights.ess)
        return weights

    def _no_weight_left(self, solves_failed: bool) -> NudgepfError:
        where = f"window {self.number} (time {self._time_of(self.steps):.10g})"
        if solves_failed:
            return NudgepfError(
                f"The model's solve failed for every particle in {where}. "
                "Check the model's parameters and start state, or take a smaller dt."
            )
        return NudgepfError(
            f"The reading of {where} is impossible for every particle. "
            "Check its value, its units and its error variance."
        )

    def _time_of(self, step: int) -> float:
        return self.time + step * self.model.dt

    def _advance(self, start: Array, noise: Array, first_step: int) -> tuple[Array, Array]:
        work = noise.shape[0] * noise.shape[1]
        self.tally.model_steps += work
        end = self.model.advance(start, noise, self._time_of(first_step)) if work else start
        _check_shape("advance", end, start.shape)
        return end, self.observe(end)

    def observe(self, state: Array) -> Array:
        shape = (len(state), self.model.sensor_count)
        observed = self.model.observe(state) if len(state) else np.empty(shape)
        _check_shape("observe", observed, shape)
        return observed

    def _paths(self, start: Array, noise: Array, end: Array, observed: Array) -> Paths:
        read = self.as_read(observed)
        if every(np.isfinite(end)) and every(np.isfinite(observed)):
            return Paths(start, noise, end, read, self.potential(read))
        sound = np.asarray(np.isfinite(end).all(axis=1) & np.isfinite(observed).all(axis=1))
        potential = np.full(len(end), np.nan)
        potential[sound] = self.potential(read[sound])
        return Paths(start, noise, end, np.where(sound[:, None], read, np.nan), potential)


def every(values: NDArray[np.bool_]) -> bool:
    """As `values.all()`, at a quarter of its fixed cost, which counts in a small window."""
    return bool(np.count_nonzero(values) == values.size)


def _check_shape(method: str, result: Array, expected: tuple[int, ...]) -> None:
    if getattr(result, "shape", None) != expected:
        raise NudgepfError(
            f"The model's {method} returned shape {np.shape(result)}, not an array of shape "
            f"{expected}. Run `nudgepf check-model` on it."
        )
