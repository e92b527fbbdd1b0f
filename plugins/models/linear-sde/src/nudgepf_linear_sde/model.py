"""The midpoint rule: (1 + AΔt/2) x' = (1 − AΔt/2) x + B u Δt + D ΔW."""

import math

import numpy as np

from nudgepf import Array, Draws, Inputs, Linearisation, Model, NudgepfError
from nudgepf_linear_sde import LinearParameters
from nudgepf_linear_sde.matrices import Matrices


class LinearSde(Model):
    def __init__(self, parameters: LinearParameters) -> None:
        matrices = Matrices.of(parameters)
        self.dt = parameters.dt
        self.state_size, self.noise_size = matrices.diffusion.shape
        self.sensor_count = len(matrices.observation_matrix)
        self.stochastic = bool(matrices.diffusion.any())
        self._sensors = matrices.observation_matrix
        self._prior_mean, self._prior_root = matrices.prior_mean, matrices.prior_root()
        identity, half_step = np.eye(self.state_size), matrices.drift * self.dt / 2
        try:
            implicit = np.linalg.inv(identity + half_step)
        except np.linalg.LinAlgError:
            raise NudgepfError(
                "With this model.drift and model.dt the midpoint rule is singular. "
                "Take a smaller dt."
            ) from None
        self._transition = implicit @ (identity - half_step)
        self._forcing = implicit @ matrices.diffusion * math.sqrt(self.dt)
        self._drive = None
        if matrices.input_matrix is not None:
            self._drive, self.input_names = implicit @ matrices.input_matrix * self.dt, ()

    def use_inputs(self, inputs: Inputs) -> None:
        if self._drive is None:
            raise NudgepfError("The inputs would have no effect. Set model.input_matrix.")
        if self._drive.shape[1] != len(inputs.names):
            raise NudgepfError(
                f"model.input_matrix has {self._drive.shape[1]} columns, but the inputs are "
                f"{', '.join(inputs.names)}. Give it a column for each, or set inputs.columns."
            )
        super().use_inputs(inputs)

    def advance(self, state: Array, noise: Array, time: float = 0.0) -> Array:
        if np.shape(state)[1:] != (self.state_size,) or (
            np.shape(noise)[::2] != (len(state), self.noise_size)
        ):
            raise NudgepfError(
                f"Expected state (N, {self.state_size}) and noise (N, steps, {self.noise_size}), "
                f"not {np.shape(state)} and {np.shape(noise)}."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(noise.shape[1]):
                state = _apply(self._transition, state)
                state += _apply(self._forcing, noise[:, step])
                if self._drive is not None:
                    values = self.inputs.at(time + step * self.dt).values()
                    state += _apply(self._drive, np.array([*values]))
        return state if noise.shape[1] else state.copy()

    def observe(self, state: Array) -> Array:
        return _apply(self._sensors, state)

    def sample_prior(self, draws: Draws) -> Array:
        return self._prior_mean + _apply(self._prior_root, draws.normal(self.state_size))

    def linearise(self, state: Array, noise: Array, time: float = 0.0) -> Linearisation:
        end = self.advance(state, noise, time)
        steps = noise.shape[1]
        jacobian = np.empty((steps, self.noise_size, self.sensor_count))
        sensitivity = self._sensors
        for step in reversed(range(steps)):
            jacobian[step] = (sensitivity @ self._forcing).T
            sensitivity = sensitivity @ self._transition

        def pull_back(cotangents: Array) -> Array:
            flat = _apply(jacobian.reshape(-1, self.sensor_count), cotangents)
            return flat.reshape(*cotangents.shape[:2], steps, self.noise_size)

        return Linearisation(end, self.observe(end), pull_back)


def _apply(matrix: Array, vectors: Array) -> Array:
    """The matrix times each vector. One product over the batch would round by its size."""
    if matrix.shape[1] == 1:
        return vectors * matrix[:, 0]
    return np.einsum("ij,...j->...i", matrix, np.ascontiguousarray(vectors, dtype=float))
