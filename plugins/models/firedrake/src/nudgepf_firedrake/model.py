"""An SPDE under the model contract."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from pyadjoint import stop_annotating

from nudgepf import Array, Draws, Linearisation, Model, NudgepfError
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.mesh_model import MeshModel, check_description, expect, factory_of
from nudgepf_firedrake.stepper import Boundary, Stepper
from nudgepf_firedrake.taping import Replay, WindowTape
from nudgepf_firedrake.vectors import Slot, interpolated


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
        self._boundary, self._drawn = Boundary(spde), Slot(spde.noise_space)
        self._random_start = callable(spde.start) and not hasattr(spde.start, "ufl_shape")
        self._usual_start = self._start(np.zeros(self.noise_size))
        self._stepper = Stepper(spde, self._boundary, self._usual_start)
        self.stochastic = spde.stochastic and self._stepper.takes_noise
        self._tape = cache(partial(WindowTape, self._stepper, self.sensors))

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        starts, noise = self.checked(state, noise)
        with stop_annotating(), np.errstate(all="ignore"):
            for particle, numbers in zip(starts, noise, strict=True):
                for step, entries in enumerate(self.noise.entries(numbers)):
                    particle[:] = self._stepper.step(particle, entries, time + step * self.dt)
        return self.columns.from_entries(starts)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        starts, noise = self.checked(state, noise)
        steps = noise.shape[1]
        with stop_annotating(), np.errstate(all="ignore"):
            replays = [
                self._tape(steps).replay(start, self.noise.entries(numbers), time)
                for start, numbers in zip(starts, noise, strict=True)
            ]
        ends = np.reshape([replay.state for replay in replays], starts.shape)
        observed = np.reshape([replay.observed for replay in replays], (-1, self.sensor_count))
        pull_back = partial(self._pull_back, replays, steps)
        return Linearisation(self.columns.from_entries(ends), observed, pull_back)

    def sample_prior(self, draws: Draws) -> Array:
        state = np.tile(self._usual_start, (draws.count, 1))
        if self._random_start:
            with stop_annotating():
                for particle, numbers in zip(state, draws.normal(self.noise_size), strict=True):
                    particle[:] = self._start(numbers)
        return self.spun_up(self.columns.from_entries(state), draws, self._spde.spin_up)

    def _pull_back(self, replays: list[Replay], steps: int, cotangents: Array) -> Array:
        cotangents = np.asarray(cotangents, dtype=float)
        expect("cotangents", cotangents, len(replays), None, self.sensor_count)
        pulled = np.full((*cotangents.shape[:2], steps, self.noise_size), np.nan)
        with stop_annotating(), np.errstate(all="ignore"):
            for replay, rows, result in zip(replays, cotangents, pulled, strict=True):
                if result.size and np.isfinite(replay.observed).all():
                    result[:] = self.noise.pull_back(self._tape(steps).pull_back(replay, rows))
        return pulled

    def _start(self, numbers: Array) -> Array:
        """Where the spin-up begins, for one draw of the noise."""
        start, entries = self._spde.start, Slot(self._spde.space).read()
        if self._random_start:
            self._drawn.write(self.noise.entries(numbers[None])[0])
            start = start(self._drawn.function)
        if start is not None:
            entries = interpolated(start, self._spde.space, "start")
        return self._boundary.impose(entries, -self._spde.spin_up * self.dt)
