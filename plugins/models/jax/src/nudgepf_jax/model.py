"""A model whose batching and adjoint JAX derives from the step of one particle."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import nudgepf
from nudgepf import Array, Draws, Inputs, Linearisation, Model, NudgepfError
from nudgepf_jax.blocks import by_blocks
from nudgepf_jax.tracing import extras_of, result_size


def model_from_step(
    step: Callable[..., Any],
    *,
    dt: float,
    state_size: int,
    noise_size: int | None = None,
    observe: Callable[[Any], Any] | None = None,
    prior: Callable[[Draws], Array] | None = None,
    **attributes: Any,
) -> Model:
    """Wrap `step(state, noise)`, which takes one particle's (state,) one step of `dt` on.

    `observe(state)` gives its values at the sensors; by default, the whole state. All else is as
    in `nudgepf.model_from_step`, and so `prior(draws)` makes a whole batch.
    """
    plain = nudgepf.model_from_step(
        lambda state, noise: state,
        dt=dt,
        state_size=state_size,
        noise_size=noise_size,
        prior=prior,
        **attributes,
    )
    model = _JaxModel(step, observe or (lambda state: state), plain)
    for name in (*attributes, *["sensor_coordinates"] * (observe is None)):
        setattr(model, name, getattr(plain, name))
    return model


class _JaxModel(Model):
    def __init__(self, step: Callable[..., Any], observe: Callable[..., Any], plain: Model) -> None:
        self.dt, self.state_size, self.noise_size = plain.dt, plain.state_size, plain.noise_size
        self.stochastic, self._plain = plain.stochastic, plain
        self._step, self._extras = step, extras_of(step)

        def sensors(state: Any) -> Any:
            return jnp.atleast_1d(jnp.asarray(observe(state))).astype(float)

        self.sensor_count = result_size("observe", sensors, (self.state_size,))
        self._observe = jax.jit(jax.vmap(sensors))
        self._observe_back = jax.jit(jax.vmap(lambda state, back: jax.vjp(sensors, state)[1](back)))
        self._names: tuple[str, ...] | None = None
        if "inputs" in self._extras:
            self.input_names = ()
        else:
            self._prepare(())

    def use_inputs(self, inputs: Inputs) -> None:
        super().use_inputs(inputs)
        if inputs.names != self._names:
            self._prepare(inputs.names)

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        clocks = self._clocks(time, noise.shape[1])

        def run(state: Any, noise: Array) -> Any:
            for index, clock in enumerate(clocks):
                state = self._forward(clock, state, noise[:, index])
            return state

        return _failed_as_nan(state, by_blocks(run, self.state_size, state, noise))

    def observe(self, state: Array) -> Array:
        return by_blocks(self._observe, self.state_size, state)

    def sample_prior(self, draws: Draws) -> Array:
        return self._plain.sample_prior(draws)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        clocks = self._clocks(time, noise.shape[1])
        states, noise = [state.copy()], noise.copy()
        for index, clock in enumerate(clocks):
            step = partial(self._forward, clock)
            states.append(by_blocks(step, self.state_size, states[-1], noise[:, index]))
        end = _failed_as_nan(state, states[-1].copy())
        pull_back = partial(self._pull_back, clocks, states, noise)
        return Linearisation(end, self.observe(end), pull_back)

    def _prepare(self, names: tuple[str, ...]) -> None:
        def step(clock: Any, state: Any, noise: Any) -> Any:
            known = {"time": clock[0], "inputs": _Named(zip(names, clock[1:], strict=True))}
            return jnp.asarray(self._step(state, noise, **{k: known[k] for k in self._extras}))

        def forward(clock: Any, state: Any, noise: Any) -> Any:
            return step(clock, state, noise).astype(float)

        def backward(clock: Any, state: Any, noise: Any, back: Any) -> Any:
            return jax.vjp(partial(forward, clock), state, noise)[1](back)

        size = result_size("step", step, (1 + len(names),), (self.state_size,), (self.noise_size,))
        if size != self.state_size:
            raise NudgepfError(f"step returned {size} values, but state_size is {self.state_size}.")
        self._names = names
        self._forward = jax.jit(jax.vmap(forward, (None, 0, 0)))
        self._backward = jax.jit(jax.vmap(backward, (None, 0, 0, 0)))
        # No cotangent of the start state is wanted, and often that is nearly all of the work.
        self._into_noise = jax.jit(jax.vmap(lambda *given: backward(*given)[1], (None, 0, 0, 0)))

    def _clocks(self, time: float, steps: int) -> list[Array]:
        """Each step's time and inputs, as values, so that none is compiled in."""
        times = [time + index * self.dt for index in range(steps)]
        if "inputs" not in self._extras:
            return [np.array([time], dtype=float) for time in times]
        return [np.array([time, *self.inputs.at(time).values()]) for time in times]

    def _pull_back(
        self, clocks: list[Array], states: list[Array], noise: Array, cotangents: Array
    ) -> Array:
        def sweep(particles: Array, at_sensors: Array) -> Array:
            rows = particles.astype(np.intp)
            (back,) = self._observe_back(states[-1][rows], at_sensors)
            pulled = np.empty((len(rows), *noise.shape[1:]))
            for index in reversed(range(len(clocks))):
                given = clocks[index], states[index][rows], noise[rows, index], back
                if index:
                    back, pulled[:, index] = self._backward(*given)
                else:
                    pulled[:, index] = self._into_noise(*given)
            return pulled

        count, directions, _ = cotangents.shape
        shape = count, directions, *noise.shape[1:]
        if not count:
            return np.empty(shape)
        particles = np.arange(count, dtype=float).repeat(directions)
        flat = cotangents.reshape(len(particles), self.sensor_count)
        return by_blocks(sweep, self.state_size, particles, flat).reshape(shape)


def _failed_as_nan(start: Array, end: Array) -> Array:
    if not (np.isfinite(end).all() and np.isfinite(start).all()):
        end[~(np.isfinite(end) & np.isfinite(start)).all(axis=1)] = np.nan
    return end


class _Named(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise NudgepfError(f"step asks for the input {name!r}, but has only {', '.join(self)}.")
