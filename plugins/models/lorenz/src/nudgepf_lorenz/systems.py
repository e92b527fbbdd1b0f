"""The two systems' tendencies, and their transposed Jacobians."""

import numpy as np

from nudgepf import Array
from nudgepf_lorenz import Lorenz63Parameters, Lorenz96Parameters
from nudgepf_lorenz.runge_kutta import RungeKutta


class Lorenz63(RungeKutta):
    def __init__(self, parameters: Lorenz63Parameters) -> None:
        super().__init__(parameters, 3)
        self._sigma, self._rho, self._beta = parameters.sigma, parameters.rho, parameters.beta

    def _tendency(self, state: Array) -> Array:
        x, y, z = state[0], state[1], state[2]
        return np.array([self._sigma * (y - x), x * (self._rho - z) - y, x * y - self._beta * z])

    def _adjoint(self, state: Array, cotangent: Array) -> Array:
        x, y, z = state[0], state[1], state[2]
        a, b, c = self._sigma * cotangent[0], cotangent[1], cotangent[2]
        return np.array([(self._rho - z) * b + y * c - a, a - b + x * c, -x * b - self._beta * c])


class Lorenz96(RungeKutta):
    def __init__(self, parameters: Lorenz96Parameters) -> None:
        super().__init__(parameters, parameters.variables)
        self._forcing = parameters.forcing
        self.coordinates = np.arange(self.state_size, dtype=float)[:, None]
        self.sensor_coordinates = self.coordinates[self._sensors]
        self.noise_coordinates = self.coordinates
        self.period = float(self.state_size)

    def _tendency(self, state: Array) -> Array:
        two_left, left, right, _ = _neighbours(state)
        return (right - two_left) * left - state + self._forcing

    def _adjoint(self, state: Array, cotangent: Array) -> Array:
        two_left, left, right, two_right = _neighbours(state[:, None])
        _, from_left, from_right, from_two_right = _neighbours(cotangent)
        advection = two_left * from_left + (two_right - left) * from_right - right * from_two_right
        return advection - cotangent


def _neighbours(values: Array) -> tuple[Array, Array, Array, Array]:
    """The values at i − 2, i − 1, i + 1 and i + 2 on the ring."""
    ring = np.concatenate([values[-2:], values, values[:2]])
    return ring[:-4], ring[1:-3], ring[3:-1], ring[4:]
