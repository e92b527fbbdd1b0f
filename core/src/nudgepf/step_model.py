"""A model made from a plain step function, for use without a package."""

import inspect
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, numbers_in, times_rows
from nudgepf.contracts.model import Linearisation, Model, check_sizes
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError, suggestion

_ATTRIBUTES = (
    *("coordinates", "sensor_coordinates", "noise_coordinates", "period", "fields", "bounds"),
    *("input_names", "state_names", "state_units", "sensor_names", "sensor_units"),
)


def model_from_step(
    step: Callable[..., Array],
    *,
    dt: float,
    state_size: int,
    noise_size: int | None = None,
    vjp: Callable[..., tuple[Array, Array]] | None = None,
    observation_matrix: ArrayLike | None = None,
    prior: Callable[[Draws], Array] | None = None,
    **attributes: Any,
) -> Model:
    """Wrap `step(state, noise)`, which takes (N, state) and (N, noise) one step of `dt` on.

    `vjp(state, noise, cotangent)` takes a cotangent of the new state, (N, state), to those of
    `state` and `noise`, as a pair. With it, the gradient filters run too. Either function is
    also given the time at which the step begins, if it has a parameter called `time`, and the
    inputs' values then, by name, if it has one called `inputs`.

    By default there is a noise and a sensor for each entry of the state. `prior(draws)` makes
    start states (draws.count, state); without it, give `start` to the assimilation. Any other
    keyword is one of a model's optional attributes, such as `bounds` or `coordinates`.
    """
    noise_size = state_size if noise_size is None else noise_size
    for name, size in (("state_size", state_size), ("noise_size", noise_size)):
        if not isinstance(size, int | Integral):
            raise NudgepfError(f"{name} is {size!r}. Give one whole number: a row is flat.")
    if prior is not None:
        _check_call("prior", prior, "draws")
    model = _Stepped()
    if vjp is not None:
        model = _Differentiable(_Call("vjp", vjp, "state", "noise", "cotangent"))
    model.dt, model.state_size, model.noise_size = dt, state_size, noise_size
    model.step = _Call("step", step, "state", "noise")
    model.prior, model.stochastic = prior, noise_size != 0
    model.sensors = None if observation_matrix is None else _matrix(observation_matrix, state_size)
    model.sensor_count = state_size if model.sensors is None else len(model.sensors)
    if model.step.takes_inputs:
        model.input_names = ()
    _set_attributes(model, attributes)
    check_sizes(model)
    return model


class _Stepped(Model):
    step: "_Call"
    prior: Callable[[Draws], Array] | None
    sensors: Array | None

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        state = np.array(state, dtype=float, order="C")
        for index in range(noise.shape[1]):
            state = self._take_step(state, noise, index, time)
        return state

    def observe(self, state: Array) -> Array:
        return state.copy() if self.sensors is None else times_rows(self.sensors, state)

    def sample_prior(self, draws: Draws) -> Array:
        if self.prior is None:
            raise NudgepfError(
                "This model has no prior. Give model_from_step one, such as `prior=lambda draws: "
                f"draws.normal({self.state_size})`, or give the assimilation a `start`."
            )
        return _result("prior", self.prior(draws), (draws.count, self.state_size))

    def _take_step(self, state: Array, noise: Array, index: int, time: float) -> Array:
        """The step may work in place: `state` is ours to lose, and the noise is copied."""
        new = self.step(self, time + index * self.dt, state, noise[:, index].copy())
        return _result("step", new, state.shape)


class _Differentiable(_Stepped):
    def __init__(self, vjp: "_Call") -> None:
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
        back = at_sensors.copy() if self.sensors is None else times_rows(self.sensors.T, at_sensors)
        pulled = np.empty(noise.shape)
        for index in reversed(range(noise.shape[1])):
            state, numbers = states[index].copy(), noise[:, index].copy()
            pair = self._vjp(self, time + index * self.dt, state, numbers, back)
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise NudgepfError("vjp must return a pair: the state's and the noise's cotangent.")
            back = _result("vjp, for the state,", pair[0], state.shape)
            pulled[:, index] = _result("vjp, for the noise,", pair[1], numbers.shape)
        return pulled


class _Call:
    """A user's function, which is given `time` and `inputs` if it asks for them."""

    def __init__(self, name: str, function: Callable[..., Any], *arguments: str) -> None:
        self._function = function
        taken = _check_call(name, function, *arguments, optional=("time", "inputs"))
        self._takes_time, self.takes_inputs = "time" in taken, "inputs" in taken

    def __call__(self, model: Model, time: float, *arrays: Array) -> Any:
        extras: dict[str, Any] = {"time": time} if self._takes_time else {}
        if self.takes_inputs:
            extras["inputs"] = model.inputs.at(time)
        return self._function(*arrays, **extras)


def _check_call(
    name: str, function: Callable[..., Any], *arguments: str, optional: tuple[str, ...] = ()
) -> set[str]:
    """Refuse what cannot be called with the arguments. Returns the optional ones that it takes."""
    try:
        signature = inspect.signature(function)
        taken = set(optional) & set(signature.parameters)
        own = signature.parameters.get("inputs")
        if own and (
            own.default is not own.empty or own.name in [*signature.parameters][: len(arguments)]
        ):
            taken.discard("inputs")  # the function means something of its own by the name
        signature.bind(*arguments, **dict.fromkeys(taken))
    except ValueError:  # a compiled function
        return set()
    except TypeError as error:
        extra = ", and may take `time` after those, and `inputs`" * bool(optional)
        raise NudgepfError(
            f"{name} must be a function of ({', '.join(arguments)}){extra}: {error}."
        ) from None
    return taken


def _set_attributes(model: "_Stepped", attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        if name not in _ATTRIBUTES:
            raise NudgepfError(f"There is no argument '{name}'. {suggestion(name, _ATTRIBUTES)}")
        if name.endswith("coordinates") and value is not None:
            value = numbers_in(name, value)
            value = value[:, None] if value.ndim == 1 else value
        setattr(model, name, value)
    if model.sensors is None and model.sensor_coordinates is None:
        model.sensor_coordinates = model.coordinates


def _matrix(given: ArrayLike, state_size: int) -> Array:
    if callable(given):
        raise NudgepfError(
            "observation_matrix is a function, not a matrix. For a nonlinear sensor, subclass "
            "nudgepf.Model."
        )
    matrix = np.array(numbers_in("observation_matrix", given), ndmin=2)
    if matrix.shape[1:] != (state_size,) or not np.isfinite(matrix).all():
        raise NudgepfError(
            f"observation_matrix has shape {matrix.shape}. Give a row of {state_size} finite "
            "numbers for each sensor."
        )
    return matrix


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
