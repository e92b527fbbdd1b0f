"""A Loop under the model contract."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pyadjoint import stop_annotating

from nudgepf import Array, Draws, Linearisation, Model, NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.loop.body import Body, listed
from nudgepf_firedrake.loop.description import Loop
from nudgepf_firedrake.loop.gradient_check import check_gradient
from nudgepf_firedrake.loop.rehearsal import rehearse
from nudgepf_firedrake.loop.step_tape import taped_step
from nudgepf_firedrake.mesh_model import (
    STALE_WINDOW,
    MeshModel,
    check_description,
    expect,
    factory_of,
)


def firedrake_loop(describe: Callable[[Any, Any], Loop]) -> Callable[..., Model]:
    """Turn `describe(parameters, comm) -> Loop` into a model's factory.

    `describe` must build its mesh on `comm`, the ranks that share each particle.
    """
    return factory_of(describe, LoopModel)


class LoopModel(MeshModel):
    """Keeps a window as its states alone. The adjoint tapes one step at a time, last to first."""

    def __init__(self, loop: Loop, comm: Any) -> None:
        _check(loop)
        space, noise_space = _space_of(loop.state), _space_of(loop.noise)
        check_description(loop.dt, loop.spin_up, [space, noise_space], comm)
        super().__init__(
            space,
            noise_space,
            sensors=loop.sensors,
            noise_modes=loop.noise_modes,
            bounds=loop.bounds,
            period=loop.period,
        )
        self.loop, self.dt, self.stochastic = loop, float(loop.dt), loop.stochastic
        self.input_names = tuple(loop.inputs) or None
        self._body, self._began = Body(loop), -loop.spin_up * self.dt
        self._as_built, self._gradient_checked = self._body.state.read(), False
        self._usual_start = self._start(np.zeros(self.noise_size))
        numbers = Draws(0, 1, purpose="rehearsal").normal(2, self.noise_size)[0]
        noise = self.noise.entries(numbers)
        self._parameters = rehearse(self._body, self._usual_start, noise, self._began, self.dt)
        if self.sensors.watch.changed() or self.noise.watch.changed():
            raise NudgepfError(
                "The Loop's sensors or noise modes use the time, or something that the step "
                "changes. A sensor must take all that varies from its argument, as in "
                "Integral(lambda u: u**2 * fd.dx): list what it needs in `state`."
            )

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        starts, noise = self.checked(state, noise)
        with stop_annotating(), np.errstate(all="ignore"), self._parameters.guarded():
            for particle, numbers in zip(starts, noise, strict=True):
                for step, entries in enumerate(self.noise.entries(numbers)):
                    particle[:] = self._step(particle, entries, time + step * self.dt)
        return self.columns.from_entries(starts)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        if not self._gradient_checked:
            start = self.columns.from_entries(self._usual_start[None])
            check_gradient(partial(self._linearise, start, time=time), self.noise_size)
            self._gradient_checked = True
        return self._linearise(state, noise, time)

    def sample_prior(self, draws: Draws) -> Array:
        state = np.tile(self._usual_start, (draws.count, 1))
        if self.loop.start is not None:
            with stop_annotating(), self._parameters.guarded():
                for particle, numbers in zip(state, draws.normal(self.noise_size), strict=True):
                    particle[:] = self._start(numbers)
        return self.spun_up(self.columns.from_entries(state), draws, self.loop.spin_up)

    def _start(self, numbers: Array) -> Array:
        """Where the spin-up begins, for one draw of the noise."""
        if self.loop.start is None:
            return self._as_built
        with stop_annotating():
            self._body.load(self._as_built, self.noise.entries(numbers[None])[0], self._began)
            self.loop.start()
        return self._body.state.read()

    def _step(self, state: Array, noise: Array, time: float) -> Array:
        return self._body.advance(state, noise, time, **self._inputs(time))

    def _inputs(self, time: float) -> dict[str, float]:
        return {name: self.inputs_at(time)[name] for name in self.loop.inputs}

    def _linearise(self, state: Array, noise: Array, time: float) -> Linearisation:
        starts, noise = self.checked(state, noise)
        paths = np.repeat(starts[:, None], noise.shape[1] + 1, axis=1)
        with stop_annotating(), np.errstate(all="ignore"), self._parameters.guarded():
            for path, numbers in zip(paths, noise, strict=True):
                for step, entries in enumerate(self.noise.entries(numbers)):
                    path[step + 1] = self._step(path[step], entries, time + step * self.dt)
        ends = self.columns.from_entries(paths[:, -1])
        pull_back = partial(self._pull_back, self._parameters.snapshot(), paths, noise.copy(), time)
        return Linearisation(ends, self.observe(ends), pull_back)

    def _pull_back(
        self, parameters: Any, paths: Array, noise: Array, time: float, cotangents: Array
    ) -> Array:
        cotangents = np.asarray(cotangents, dtype=float)
        expect("cotangents", cotangents, len(paths), None, self.sensor_count)
        if self._parameters.changed_since(parameters):
            raise NudgepfError(STALE_WINDOW)
        pulled = np.full((*cotangents.shape[:2], *noise.shape[1:]), np.nan)
        with stop_annotating(), np.errstate(all="ignore"), self._parameters.guarded():
            for path, numbers, rows, result in zip(paths, noise, cotangents, pulled, strict=True):
                if result.size and self._body.is_finite(path[-1]) and np.isfinite(rows).all():
                    with suppress(fd.ConvergenceError):
                        result[:] = self._sweep(path, numbers, time, rows)
        return pulled

    def _sweep(self, path: Array, numbers: Array, time: float, cotangents: Array) -> Array:
        """From one particle's cotangents (k, sensors) to (k, steps, noise)."""
        noise = self.noise.entries(numbers)
        by_state = self.sensors.pull_back(path[-1], cotangents)
        by_noise = np.empty((len(cotangents), *noise.shape))
        for step in reversed(range(len(noise))):
            now = time + step * self.dt
            self._body.load(path[step], noise[step], now, **self._inputs(now))
            with taped_step(self._body) as tape:
                for row, result in zip(by_state, by_noise, strict=True):
                    row[:], result[step] = tape.pull_back(row, to_state=step > 0)
        return self.noise.pull_back(by_noise)


def _space_of(functions: Any) -> Any:
    """One space for them all, whose fields take the functions' names where they have any."""
    parts: list[Any] = []
    for function in listed(functions):
        space, name = function.function_space(), function.name()
        unnamed = re.fullmatch(r"function_\d+", name)
        parts += space if unnamed or len(space) > 1 else [space.reconstruct(name=name)]
    return fd.MixedFunctionSpace(parts) if len(parts) > 1 else parts[0]


def _check(loop: Loop) -> None:
    if not isinstance(loop, Loop):
        raise NudgepfError("A function marked @firedrake_loop must return a Loop.")
    for key, functions in (("state", listed(loop.state)), ("noise", listed(loop.noise))):
        if not functions or not all(isinstance(held, fd.Function) for held in functions):
            raise NudgepfError(f"The Loop's {key} must be a Function, or a list of them.")
    for held in (*listed(loop.time), *loop.inputs.values()):
        if not isinstance(held, fd.Constant | fd.Function):
            raise NudgepfError(
                f"The Loop's time and inputs must be Constants that the step uses, not {held!r}."
            )
    actions = [loop.step] if loop.start is None else [loop.step, loop.start]
    if any(not callable(action) or hasattr(action, "ufl_shape") for action in actions):
        raise NudgepfError(
            "The Loop's step and start must be functions of no arguments, as in "
            "step=stepper.advance. For a fixed start, give `state` its values beforehand."
        )
