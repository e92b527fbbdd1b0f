"""The model contract."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.defaults import by_default
from nudgepf.contracts.inputs import Inputs, NoInputs
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError


@dataclass(frozen=True)
class Linearisation:
    """A window's end, and the adjoint of the map from its noise to its observed values.

    `pull_back` maps cotangents (N, k, sensors) to (N, k, steps, noise). It may be called any
    number of times, also after further calls to the model.
    """

    state: Array
    observed: Array
    pull_back: Callable[[Array], Array]


class Model(ABC):
    """A pure function of state and standard normal noise, over a batch of N particles.

    A model leaves its inputs unchanged and draws no random numbers. A particle's result does
    not depend on which others share its batch. A particle whose solve fails, or that starts
    as NaN, comes back as NaN.
    """

    dt: float
    """The length of one step."""
    state_size: int
    """Entries in a whole state, as files hold it."""
    noise_size: int
    """Standard normal numbers that one particle takes for one step."""
    sensor_count: int

    stochastic: bool = True
    """False if the noise has no effect, as when its amplitude is zero."""
    coordinates: Array | None = None
    """Where each entry of a whole state lies, (state_size, dimensions); None if nowhere."""
    sensor_coordinates: Array | None = None
    """Where each sensor lies, (sensor_count, dimensions); NaN for one that is not at a point."""
    fields: Mapping[str, Indices] | None = None
    """For a state with several fields or components: each one's entries in a whole state."""
    owned: Indices | None = None
    """For a model split over ranks: the entries of a whole state that this rank's arrays hold.

    Every group must split the state in the same way, since slices travel between groups.
    """

    period: float | Sequence[float | None] | None = by_default(None)
    """For each axis of the coordinates, its length if it wraps round, and else None."""
    noise_coordinates: Array | None = by_default(None)
    """Where each noise entry acts, (noise_size, dimensions), if all act locally."""
    bounds: tuple[ArrayLike, ArrayLike] | None = by_default(None)
    """The least and the greatest value of the entries: each a number, or (state_size,)."""

    input_names: Sequence[str] | None = by_default(None)
    """The inputs that drive it. None if it takes none, and empty if it takes any."""
    inputs: Inputs = by_default(NoInputs())
    """The run supplies these. Look them up with `self.inputs.at(time)`."""

    state_names: Sequence[str] | None = by_default(None)
    state_units: Sequence[str] | str | None = by_default(None)
    sensor_names: Sequence[str] | None = by_default(None)
    sensor_units: Sequence[str] | str | None = by_default(None)
    """For tables and plots. One unit may serve for all entries, or all sensors."""

    @abstractmethod
    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        """Step (N, state) from `time` with noise (N, steps, noise), to give (N, state)."""

    @abstractmethod
    def observe(self, state: Array) -> Array:
        """The noise-free values at the sensors, (N, sensors)."""

    @abstractmethod
    def sample_prior(self, draws: Draws) -> Array:
        """Make `draws.count` independent start states (N, state) from these draws alone."""

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        """Advance, and keep what the adjoint needs. Optional: only gradient filters call it."""
        raise NotImplementedError

    def export(self, folder: Path, window: int, time: float, mean: Array, spread: Array) -> None:
        """Write one window's mean and spread in the model's own file format. Optional."""
        raise NotImplementedError

    def use_inputs(self, inputs: Inputs) -> None:
        """Check a run's inputs, and keep them."""
        if self.input_names is None:
            raise NudgepfError(
                "The model takes no inputs, so they would have no effect. Remove them, or give "
                "the model `input_names` (or its step function an argument `inputs`)."
            )
        if missing := [name for name in self.input_names if name not in inputs.names]:
            raise NudgepfError(
                f"The model needs the input '{missing[0]}', but was given only "
                f"{', '.join(inputs.names)}. Check inputs.columns, and the file's header."
            )
        self.inputs = inputs


def check_sizes(model: Model) -> None:
    if isinstance(model, str):
        raise NudgepfError(f"Give a model, not its name: nudgepf.create('model', {model!r}).")
    for name in ("dt", "state_size", "noise_size", "sensor_count"):
        value: Any = getattr(model, name, None)
        in_range = hasattr(value, "__float__") and np.size(value) == 1 and 0 <= value < math.inf
        if not in_range or (value == 0 and name != "noise_size"):
            raise NudgepfError(f"The model's {name} is {value}. It must be a positive number.")


def limits_of(model: Model) -> Array | None:
    """`bounds` as (2, state_size). Raises ValueError if they are not a pair of limits."""
    if (bounds := getattr(model, "bounds", None)) is None:
        return None
    limits = np.empty((2, model.state_size))
    try:
        lower, upper = bounds
        limits[0] = -np.inf if lower is None else lower
        limits[1] = np.inf if upper is None else upper
    except (TypeError, ValueError):
        limits[:] = np.nan
    if not (limits[0] <= limits[1]).all():
        raise ValueError(
            "The model's `bounds` must be a pair (lower, upper), each a number or a value for "
            "every entry of the state, with the lower not above the upper."
        )
    return limits


def own_slice(model: Model, whole: Array) -> Array:
    """The entries of whole states that this rank holds."""
    return whole if model.owned is None else np.take(whole, model.owned, axis=-1)


def provides(model: Model, method: str) -> bool:
    """Whether a model has one of the optional methods."""
    found = getattr(model, method, None)
    return found is not None and getattr(found, "__func__", found) is not getattr(Model, method)
