"""An SPDE under the model contract."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

import numpy as np
from pyadjoint import stop_annotating

from nudgepf import Array, Draws, Linearisation, Model, NudgepfError
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.mesh_model import (
    STALE_WINDOW,
    MeshModel,
    check_description,
    expect,
    factory_of,
)
from nudgepf_firedrake.noise import Noise
from nudgepf_firedrake.stepper import Stepper
from nudgepf_firedrake.taping import Replay, WindowTape
from nudgepf_firedrake.watch import Watch

_TAPES = 256  # the nudge needs one for each length up to a window's


def firedrake_model(describe: Callable[[Any, Any], SPDE]) -> Callable[..., Model]:
    """Turn `describe(parameters, comm) -> SPDE` into a model's factory.

    `describe` must build its mesh on `comm`, the ranks that share each particle.
    """
    return factory_of(describe, FiredrakeModel)


class FiredrakeModel(MeshModel):
    """Takes particles one at a time, each in step on all the ranks that share its mesh."""

    def __init__(self, spde: SPDE, comm: Any) -> None:
        if not isinstance(spde, SPDE):
            raise NudgepfError("A function marked @firedrake_model must return an SPDE.")
        check_description(spde.dt, spde.spin_up, [spde.space, spde.noise_space], comm)
        super().__init__(
            spde.space,
            spde.noise_space,
            sensors=spde.sensors,
            noise_modes=spde.noise_modes,
            bounds=spde.bounds,
            period=spde.period,
        )
        self._spde, self.dt = spde, float(spde.dt)
        self._clock = Clock(self.dt, spde.inputs, self.inputs_at)
        self.input_names = tuple(spde.inputs) or None
        self._build()
        for name, constant in spde.inputs.items():
            if any(constant is used for used in [*self.sensors.used, *self.noise.used]):
                raise NudgepfError(
                    f"The input {name!r} is in a sensor or a noise mode, which do not follow the "
                    "time. Use it in `step`; for a sensor, put what it reads in the state."
                )

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        with self._running():
            starts, noise = self.checked(state, noise)
            for particle, numbers in zip(starts, noise, strict=True):
                for step, entries in enumerate(self.noise.entries(numbers)):
                    particle[:] = self._stepper.step(particle, entries, time + step * self.dt)[-1]
        return self.columns.from_entries(starts)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        with self._running():
            starts, noise = self.checked(state, noise)
            steps = noise.shape[1]
            tape = self._tape(self.sensors, steps)
            replays = [
                tape.replay(start, self.noise.entries(numbers), time)
                for start, numbers in zip(starts, noise, strict=True)
            ]
        ends = np.reshape([replay.state for replay in replays], starts.shape)
        observed = np.reshape([replay.observed for replay in replays], (-1, self.sensor_count))
        watches = [self._stepper.watch, self.sensors.watch]
        pull_back = partial(self._pull_back, tape, self.noise, watches, replays, steps)
        return Linearisation(self.columns.from_entries(ends), observed, pull_back)

    def sample_prior(self, draws: Draws) -> Array:
        with self._running():
            self.refresh()
            start = self._stepper.start
            state = np.empty((draws.count, len(start.typical)))
            if start.is_random:
                for particle, numbers in zip(state, draws.normal(self.noise_size), strict=True):
                    particle[:] = start.entries(self.noise.entries(numbers[None])[0])
            else:
                state[:] = start.entries()
        return self.spun_up(self.columns.from_entries(state), draws, self._spde.spin_up)

    def _build(self) -> None:
        self._stepper = Stepper(self._spde, self._clock)
        self.stochastic = self._spde.stochastic and self._stepper.takes_noise
        self._tape = lru_cache(_TAPES)(partial(WindowTape, self._stepper))

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Catch up with any parameter that has been assigned to since the last call."""
        with stop_annotating(), np.errstate(all="ignore"):
            if self._stepper.watch.changed() or self._stepper.start.watch.changed():
                self._build()
            self._stepper.refresh_boundaries()
            yield
            if self._stepper.watch.changed():
                raise NudgepfError(
                    "The SPDE's boundary or start assigns to something that the model keeps, so a "
                    "step would depend on those before it. Let them make their own Functions and "
                    "Constants, and write the step in terms of its own `time`."
                )

    def _pull_back(
        self,
        tape: WindowTape,
        noise: Noise,
        watches: list[Watch],
        replays: list[Replay],
        steps: int,
        cotangents: Array,
    ) -> Array:
        cotangents = np.asarray(cotangents, dtype=float)
        expect("cotangents", cotangents, len(replays), None, self.sensor_count)
        if any(watch.changed() for watch in watches):
            raise NudgepfError(STALE_WINDOW)
        pulled = np.full((*cotangents.shape[:2], steps, self.noise_size), np.nan)
        with stop_annotating(), np.errstate(all="ignore"):
            for replay, rows, result in zip(replays, cotangents, pulled, strict=True):
                if result.size and np.isfinite(replay.observed).all():
                    result[:] = noise.pull_back(tape.pull_back(replay, rows))
        return pulled
