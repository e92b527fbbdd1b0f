"""The sks model: the kernel behind the model contract, with its mesh, sensors and prior."""

from functools import partial

import numpy as np

from nudgepf import Array, Draws, Linearisation, Model
from nudgepf_sks import SksParameters
from nudgepf_sks.kernel import Kernel
from nudgepf_sks.stretches import Stretches

_SPIN_UP_WINDOWS, _SPIN_UP_STEPS = 40, 5  # 200 steps, drawn a few at a time to save memory


class Sks(Model):
    """Continuous quadratic elements with an interior penalty, and the implicit midpoint rule.

    The state lists the values at x = 0, h/2, h, …; noise entry j acts on [jh, (j + 1)h].
    """

    def __init__(self, parameters: SksParameters) -> None:
        positions = _sensor_positions(parameters)
        self.dt = parameters.dt
        self.state_size = 2 * parameters.cells
        self.noise_size = parameters.cells
        self.sensor_count = len(positions)
        self.stochastic = parameters.noise != 0
        self._nodes = np.arange(self.state_size) * parameters.length / self.state_size
        self.coordinates = self._nodes[:, np.newaxis]
        self.sensor_coordinates = positions[:, np.newaxis]
        self.noise_coordinates = self.coordinates[1::2]
        self.period = parameters.length
        self._kernel = Kernel(parameters, positions)
        self._stretches = Stretches.if_long(parameters, positions)

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        return (self._stretches or self._kernel).advance(state, noise, record=False)[0]

    def observe(self, state: Array) -> Array:
        return self._kernel.observe(state)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        if self._stretches:
            end, tapes = self._stretches.advance(state, noise, record=True)
            return Linearisation(end, self.observe(end), partial(self._stretches.pull_back, tapes))
        end, tape = self._kernel.advance(state, noise, record=True)
        assert tape is not None
        return Linearisation(end, self.observe(end), partial(self._kernel.pull_back, tape))

    def sample_prior(self, draws: Draws) -> Array:
        profile = 0.2 * _sech(self._nodes - 403 / 15) + 0.5 * _sech(self._nodes - 203 / 15)
        state = np.tile(profile, (draws.count, 1))
        for _ in range(_SPIN_UP_WINDOWS):
            state = self.advance(state, draws.normal(_SPIN_UP_STEPS, self.noise_size))
        return state


def _sensor_positions(parameters: SksParameters) -> Array:
    if isinstance(parameters.sensors, int):
        return np.arange(parameters.sensors) * parameters.length / parameters.sensors
    return np.array(parameters.sensors) % parameters.length


def _sech(x: Array) -> Array:
    decay = np.exp(-np.abs(x))  # cosh would overflow on a long interval
    return 2 * decay / (1 + decay**2)
