"""The model contract."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nudgepf.arrays import Array, Indices
from nudgepf.draws import Draws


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


def provides(model: Model, method: str) -> bool:
    """Whether a model has one of the optional methods."""
    found = getattr(model, method, None)
    return found is not None and getattr(found, "__func__", found) is not getattr(Model, method)
