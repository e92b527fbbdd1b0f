"""An SPDE under the model contract."""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pyadjoint import stop_annotating

from nudgepf import Array, Draws, Linearisation, Model, NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.columns import Columns
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.layout import Layout
from nudgepf_firedrake.noise import Noise
from nudgepf_firedrake.paraview import ParaView
from nudgepf_firedrake.sensors import Sensors
from nudgepf_firedrake.stepper import Boundary, Stepper
from nudgepf_firedrake.taping import Replay, WindowTape
from nudgepf_firedrake.vectors import Slot, interpolated

_SPIN_UP_WINDOW = 5  # steps of noise drawn at a time


def firedrake_model(describe: Callable[[Any, Any], SPDE]) -> Callable[..., Model]:
    """Turn `describe(parameters, comm) -> SPDE` into a model's factory.

    `describe` must build its mesh on `comm`, the ranks that share each particle.
    """

    def factory(parameters: Any = None, comm: Any = None) -> Model:
        comm = fd.COMM_SELF if comm is None else comm
        with stop_annotating():
            spde = describe(parameters, comm)
            _check(spde, comm)
            return FiredrakeModel(spde)

    # Not functools.wraps, which would hide the factory's own signature.
    for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(factory, attribute, getattr(describe, attribute))
    return factory


class FiredrakeModel(Model):
    """Takes particles one at a time, each in step on all the ranks that share its mesh."""

    def __init__(self, spde: SPDE) -> None:
        self._spde, self.dt = spde, float(spde.dt)
        layout = Layout(spde.space)
        self.state_size, self.coordinates = layout.size, layout.coordinates
        self.fields = layout.fields if len(layout.fields) > 1 else None
        self._entry_count = len(layout.positions)
        self._columns = Columns(layout, spde.space.comm)
        self.owned = self._columns.owned if spde.space.comm.size > 1 else None

        self._sensors = Sensors(spde.space, spde.sensors)
        self.sensor_coordinates = self._sensors.coordinates
        self.sensor_count = len(self.sensor_coordinates)
        self._noise = Noise(spde)
        self.noise_size = self._noise.size

        self._boundary, self._drawn = Boundary(spde), Slot(spde.noise_space)
        self._random_start = callable(spde.start) and not hasattr(spde.start, "ufl_shape")
        self._usual_start = self._start(np.zeros(self.noise_size))
        self._stepper = Stepper(spde, self._boundary, self._usual_start)
        self.stochastic = spde.stochastic and self._stepper.takes_noise
        self._tape = cache(partial(WindowTape, self._stepper, self._sensors))

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        starts, noise = self._checked(state, noise)
        with stop_annotating(), np.errstate(all="ignore"):
            for particle, numbers in zip(starts, noise, strict=True):
                for step, entries in enumerate(self._noise.entries(numbers)):
                    particle[:] = self._stepper.step(particle, entries, time + step * self.dt)
        return self._columns.from_entries(starts)

    def observe(self, state: Array) -> Array:
        with stop_annotating():
            return np.ascontiguousarray(self._sensors.read(self._entries(state)))

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        starts, noise = self._checked(state, noise)
        steps = noise.shape[1]
        with stop_annotating(), np.errstate(all="ignore"):
            replays = [
                self._tape(steps).replay(start, self._noise.entries(numbers), time)
                for start, numbers in zip(starts, noise, strict=True)
            ]
        ends = np.reshape([replay.state for replay in replays], starts.shape)
        observed = np.reshape([replay.observed for replay in replays], (-1, self.sensor_count))
        pull_back = partial(self._pull_back, replays, steps)
        return Linearisation(self._columns.from_entries(ends), observed, pull_back)

    def sample_prior(self, draws: Draws) -> Array:
        state = np.tile(self._usual_start, (draws.count, 1))
        if self._random_start:
            with stop_annotating():
                for particle, numbers in zip(state, draws.normal(self.noise_size), strict=True):
                    particle[:] = self._start(numbers)
        state = self._columns.from_entries(state)
        for left in range(self._spde.spin_up, 0, -_SPIN_UP_WINDOW):
            noise = draws.normal(min(left, _SPIN_UP_WINDOW), self.noise_size)
            state = self.advance(state, noise, -left * self.dt)
        return state

    def export(self, folder: Path, window: int, time: float, mean: Array, spread: Array) -> None:
        with stop_annotating():
            self._paraview.write(
                Path(folder), window, time, *self._entries(np.array([mean, spread]))
            )

    @cached_property
    def _paraview(self) -> ParaView:
        return ParaView(self._spde.space)

    def _pull_back(self, replays: list[Replay], steps: int, cotangents: Array) -> Array:
        cotangents = np.asarray(cotangents, dtype=float)
        _expect("cotangents", cotangents, len(replays), None, self.sensor_count)
        pulled = np.full((*cotangents.shape[:2], steps, self.noise_size), np.nan)
        with stop_annotating(), np.errstate(all="ignore"):
            for replay, rows, result in zip(replays, cotangents, pulled, strict=True):
                if result.size and np.isfinite(replay.observed).all():
                    result[:] = self._noise.pull_back(self._tape(steps).pull_back(replay, rows))
        return pulled

    def _start(self, numbers: Array) -> Array:
        """Where the spin-up begins, for one draw of the noise."""
        start, entries = self._spde.start, np.zeros(self._entry_count)
        if self._random_start:
            self._drawn.write(self._noise.entries(numbers[None])[0])
            start = start(self._drawn.function)
        if start is not None:
            entries = interpolated(start, self._spde.space, "start")
        return self._boundary.impose(entries, -self._spde.spin_up * self.dt)

    def _entries(self, state: Array) -> Array:
        """A copy of the states, in Firedrake's order."""
        state = np.asarray(state, dtype=float)
        _expect("state", state, None, len(self._columns.owned))
        return self._columns.to_entries(state)

    def _checked(self, state: Array, noise: Array) -> tuple[Array, Array]:
        entries, noise = self._entries(state), np.asarray(noise, dtype=float)
        _expect("noise", noise, len(entries), None, self.noise_size)
        return entries, noise


def _expect(name: str, array: Array, *shape: int | None) -> None:
    if array.ndim != len(shape) or any(
        size not in (None, found) for size, found in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise NudgepfError(f"The shape of the {name} must be ({wanted}), not {array.shape}.")


def _check(spde: SPDE, comm: Any) -> None:
    if not isinstance(spde, SPDE):
        raise NudgepfError("A function marked @firedrake_model must return an SPDE.")
    if not (math.isfinite(spde.dt) and spde.dt > 0) or spde.spin_up < 0:
        raise NudgepfError("An SPDE's dt must be positive, and its spin_up not negative.")
    # By identity, so that the slip shows on one process too, and not first on a cluster.
    if any(space.comm != comm for space in (spde.space, spde.noise_space)):
        raise NudgepfError(
            "The SPDE's mesh is not on the ranks that share a particle. Pass the `comm` that the "
            "function is given to the mesh, as in fd.UnitSquareMesh(8, 8, comm=comm)."
        )
