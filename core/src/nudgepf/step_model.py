"""A model made from a plain step function, for use without a package."""

import inspect
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array
from nudgepf.assimilating.requirements import check_model
from nudgepf.contracts.model import Linearisation, Model
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError


def model_from_step(
    step: Callable[..., Array],
    *,
    dt: float,
    state_size: int,
    noise_size: int | None = None,
    vjp: Callable[..., tuple[Array, Array]] | None = None,
    observation_matrix: ArrayLike | None = None,
    prior: Callable[[Draws], Array] | None = None,
) -> Model:
    """Wrap `step(state, noise)`, which takes (N, state) and (N, noise) one step of `dt` on.

    `vjp(state, noise, cotangent)` takes a cotangent of the new state, (N, state), to those of
    `state` and `noise`, as a pair. With it, the gradient filters run too. Either function is
    also given the time at which the step begins, if it has a parameter called `time`.

    By default there is a noise and a sensor for each entry of the state. `prior(draws)` makes
    start states (draws.count, state); without it, give `start` to the assimilation.
    """
    noise_size = state_size if noise_size is None else noise_size
    for name, size in (("state_size", state_size), ("noise_size", noise_size)):
        if not isinstance(size, int | Integral):
            raise NudgepfError(f"{name} is {size!r}. Give one whole number: a row is flat.")
    if prior is not None:
        _check_call("prior", prior, "draws")
    model = _Stepped()
    if vjp is not None:
        model = _Differentiable(_timed("vjp", vjp, "state", "noise", "cotangent"))
    model.dt, model.state_size, model.noise_size = dt, state_size, noise_size
    model.step = _timed("step", step, "state", "noise")
    model.prior, model.stochastic = prior, noise_size != 0
    model.sensors = None if observation_matrix is None else _matrix(observation_matrix, state_size)
    model.sensor_count = state_size if model.sensors is None else len(model.sensors)
    check_model(model)
    return model


class _Stepped(Model):
    step: Callable[..., Array]
    prior: Callable[[Draws], Array] | None
    sensors: Array | None

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        state = np.array(state, dtype=float, order="C")
        for index in range(noise.shape[1]):
            state = self._take_step(state, noise, index, time)
        return state

    def observe(self, state: Array) -> Array:
        return state.copy() if self.sensors is None else _times(self.sensors, state)

    def sample_prior(self, draws: Draws) -> Array:
        if self.prior is None:
            raise NudgepfError(
                "This model has no prior. Give model_from_step one, such as `prior=lambda draws: "
                f"draws.normal({self.state_size})`, or give the assimilation a `start`."
            )
        return _result("prior", self.prior(draws), (draws.count, self.state_size))

    def _take_step(self, state: Array, noise: Array, index: int, time: float) -> Array:
        """The step may work in place: `state` is ours to lose, and the noise is copied."""
        new = self.step(state, noise[:, index].copy(), time=time + index * self.dt)
        return _result("step", new, state.shape)


class _Differentiable(_Stepped):
    def __init__(self, vjp: Callable[..., tuple[Array, Array]]) -> None:
        self._vjp = vjp

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        states, noise = [np.array(state, dtype=float, order="C")], noise.copy()
        for index in range(noise.shape[1]):
            states.append(self._take_step(states[-1].copy(), noise, index, time))

        def pull_back(cotangents: Array) -> Array:
            pulled = np.empty((*cotangents.shape[:2], *noise.shape[1:]))
            for k in range(cotangents.shape[1]):
                pulled[:, k] = self._sweep(states, noise, time, cotangents[:, k])
            return pulled

        return Linearisation(states[-1], self.observe(states[-1]), pull_back)

    def _sweep(self, states: list[Array], noise: Array, time: float, at_sensors: Array) -> Array:
        back = at_sensors.copy() if self.sensors is None else _times(self.sensors.T, at_sensors)
        pulled = np.empty(noise.shape)
        for index in reversed(range(noise.shape[1])):
            state, numbers = states[index].copy(), noise[:, index].copy()
            pair = self._vjp(state, numbers, back, time=time + index * self.dt)
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise NudgepfError("vjp must return a pair: the state's and the noise's cotangent.")
            back = _result("vjp, for the state,", pair[0], state.shape)
            pulled[:, index] = _result("vjp, for the noise,", pair[1], numbers.shape)
        return pulled


def _timed(name: str, function: Callable[..., Any], *arguments: str) -> Callable[..., Any]:
    """The function, made to accept the keyword `time` if it does not."""
    takes_time = _check_call(name, function, *arguments, time=0.0)
    return function if takes_time else lambda *arrays, time: function(*arrays)


def _check_call(name: str, function: Callable[..., Any], *arguments: str, **optional: Any) -> bool:
    """Refuse what cannot be called with the arguments. Returns whether it takes `optional` too."""
    try:
        signature = inspect.signature(function)
        taken = {key: value for key, value in optional.items() if key in signature.parameters}
        signature.bind(*arguments, **taken)
    except ValueError:  # a compiled function
        return False
    except TypeError as error:
        extra = "".join(f", and may take `{key}` after those" for key in optional)
        raise NudgepfError(
            f"{name} must be a function of ({', '.join(arguments)}){extra}: {error}."
        ) from None
    return bool(taken)


def _matrix(given: ArrayLike, state_size: int) -> Array:
    if callable(given):
        raise NudgepfError(
            "observation_matrix is a function, not a matrix. For a nonlinear sensor, subclass "
            "nudgepf.Model."
        )
    matrix = np.array(given, dtype=float, ndmin=2)
    if matrix.shape[1:] != (state_size,) or not np.isfinite(matrix).all():
        raise NudgepfError(
            f"observation_matrix has shape {matrix.shape}. Give a row of {state_size} finite "
            "numbers for each sensor."
        )
    return matrix


def _times(matrix: Array, rows: Array) -> Array:
    """The matrix times each row. One product over the batch would round by the batch's size."""
    return np.vecdot(np.ascontiguousarray(matrix), np.ascontiguousarray(rows)[:, None])


def _result(function: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    if np.iscomplexobj(value):
        raise NudgepfError(
            f"{function} returned complex numbers. Take their real part, or keep the real and "
            "imaginary parts as separate entries."
        )
    result = np.array(value, dtype=float, order="C")
    if result.shape != shape:
        raise NudgepfError(
            f"{function} returned shape {result.shape}, not {shape}. It works on a whole batch, "
            "with a row for each particle."
        )
    return result
