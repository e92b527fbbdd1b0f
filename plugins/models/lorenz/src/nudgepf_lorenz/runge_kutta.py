"""A model that takes a classical Runge–Kutta step and then adds noise, with its exact adjoint."""

import math
from abc import abstractmethod
from functools import partial

import numpy as np

from nudgepf import Array, Draws, Linearisation, Model, NudgepfError
from nudgepf_lorenz import LorenzParameters

_SPIN_UP_TIME = 20.0
_MOST_SPIN_UP_STEPS = 1e8  # an hour or so
Stages = tuple[Array, Array, Array, Array]


class RungeKutta(Model):
    """Inside, variables run along the first axis and particles along the last."""

    def __init__(self, parameters: LorenzParameters, size: int) -> None:
        self.dt = parameters.dt
        self.state_size = self.noise_size = size
        self.stochastic = parameters.noise > 0
        self._parameters = parameters
        self._kick = parameters.noise * math.sqrt(self.dt)
        _check(parameters, size)
        self._sensors = np.array(parameters.sensors or range(size))
        self.sensor_count = len(self._sensors)

    @abstractmethod
    def _tendency(self, state: Array) -> Array:
        """f, for states of shape (variables, N)."""

    @abstractmethod
    def _adjoint(self, state: Array, cotangent: Array) -> Array:
        """f′(state)ᵀ times cotangents of shape (variables, k, N)."""

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        return self._integrate(state, noise, None)

    def observe(self, state: Array) -> Array:
        return np.take(state, self._sensors, axis=1)

    def sample_prior(self, draws: Draws) -> Array:
        mean = self._parameters.prior_mean or self._on_attractor()
        spread = math.sqrt(self._parameters.prior_variance)
        return mean + spread * draws.normal(self.state_size)

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        tape: list[Stages] = []
        end = self._integrate(state, noise, tape)
        return Linearisation(end, self.observe(end), partial(self._pull_back, tape))

    def _on_attractor(self) -> Array:
        if (steps := _SPIN_UP_TIME / self.dt) > _MOST_SPIN_UP_STEPS:
            raise NudgepfError(
                f"With model.dt = {self.dt:g}, reaching the attractor would take {steps:.0e} "
                "steps. Raise it, or give model.prior_mean."
            )
        state = np.eye(1, self.state_size)
        calm = np.zeros((1, math.ceil(steps), 1))
        return self.advance(state, np.broadcast_to(calm, (*calm.shape[:2], self.noise_size)))

    def _integrate(self, state: Array, noise: Array, tape: list[Stages] | None) -> Array:
        if np.shape(state)[1:] != (self.state_size,) or (
            np.shape(noise)[::2] != (len(state), self.noise_size)
        ):
            raise NudgepfError(
                f"Expected state (N, {self.state_size}) and noise (N, steps, {self.noise_size}), "
                f"not {np.shape(state)} and {np.shape(noise)}."
            )
        x = np.array(np.transpose(state), dtype=float, order="C")
        with np.errstate(over="ignore", invalid="ignore"):
            for normals in np.transpose(noise, (1, 2, 0)):
                x, stages = self._step(x)
                x += self._kick * normals
                if tape is not None:
                    tape.append(stages)
        end = x.T.copy()
        end[~np.isfinite(end).all(axis=1)] = np.nan
        return end

    def _step(self, x: Array) -> tuple[Array, Stages]:
        dt = self.dt
        k1 = self._tendency(x)
        k2 = self._tendency(x2 := x + dt / 2 * k1)
        k3 = self._tendency(x3 := x + dt / 2 * k2)
        k4 = self._tendency(x4 := x + dt * k3)
        return x + dt / 6 * (k1 + 2 * (k2 + k3) + k4), (x, x2, x3, x4)

    def _step_back(self, stages: Stages, cotangent: Array) -> Array:
        dt, (x, x2, x3, x4) = self.dt, stages
        outer, inner = dt / 6 * cotangent, dt / 3 * cotangent
        g4 = self._adjoint(x4, outer)
        g3 = self._adjoint(x3, inner + dt * g4)
        g2 = self._adjoint(x2, inner + dt / 2 * g3)
        g1 = self._adjoint(x, outer + dt / 2 * g2)
        return cotangent + g1 + g2 + g3 + g4

    def _pull_back(self, tape: list[Stages], cotangents: Array) -> Array:
        count, directions = cotangents.shape[:2]
        cotangent = np.zeros((self.state_size, directions, count))
        np.add.at(cotangent, self._sensors, cotangents.T)
        gradient = np.empty((count, directions, len(tape), self.noise_size))
        with np.errstate(over="ignore", invalid="ignore"):
            for step in reversed(range(len(tape))):
                gradient[:, :, step] = self._kick * cotangent.T
                if step:
                    cotangent = self._step_back(tape[step], cotangent)
        return gradient


def _check(parameters: LorenzParameters, size: int) -> None:
    for sensor in parameters.sensors or ():
        if not 0 <= sensor < size:
            raise NudgepfError(
                f"model.sensors names variable {sensor}, but the variables are numbered from 0 "
                f"to {size - 1}."
            )
    if parameters.prior_mean is not None and len(parameters.prior_mean) != size:
        raise NudgepfError(
            f"model.prior_mean has {len(parameters.prior_mean)} values. Give one for each of the "
            f"{size} variables."
        )
