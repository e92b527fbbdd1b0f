"""Turning the parameters' numbers and lists into matrices whose sizes agree."""

from dataclasses import dataclass

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_linear_sde import LinearParameters

# The axes of each parameter that run over the state, when it is a full matrix.
_STATE_AXES = {
    "drift": (0, 1),
    "diffusion": (0,),
    "input_matrix": (0,),
    "prior_mean": (0,),
    "prior_variance": (0, 1),
    "observation_matrix": (1,),
}


@dataclass(frozen=True)
class Matrices:
    drift: Array
    diffusion: Array
    prior_mean: Array
    prior_variance: Array
    observation_matrix: Array
    input_matrix: Array | None = None

    @classmethod
    def of(cls, parameters: LinearParameters) -> "Matrices":
        given = {k: _array(k, v) for k in _STATE_AXES if (v := getattr(parameters, k)) is not None}
        size = _state_size(given)
        mean = np.broadcast_to(given.pop("prior_mean"), size)
        full = {key: a if a.ndim == 2 else a * np.eye(size) for key, a in given.items()}
        return cls(prior_mean=mean, **full)

    def prior_root(self) -> Array:
        """A matrix whose product with its transpose is the prior covariance."""
        covariance = self.prior_variance
        values, vectors = np.linalg.eigh(covariance)
        slack = 1e-10 * np.abs(covariance).max()
        if values.min() < -slack or np.abs(covariance - covariance.T).max() > slack:
            raise NudgepfError(
                "model.prior_variance must be a covariance: symmetric, and nowhere negative."
            )
        return (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T


def _array(key: str, value: object) -> Array:
    try:
        array = np.array(value, dtype=float)
    except ValueError:
        raise NudgepfError(f"The rows of model.{key} differ in length. Make them equal.") from None
    if not array.size:
        raise NudgepfError(f"model.{key} is empty. Give a number, a list or a matrix.")
    return array


def _state_size(given: dict[str, Array]) -> int:
    sizes = [
        (key, array.shape[axis])
        for key, array in given.items()
        if array.ndim
        for axis in (_STATE_AXES[key] if array.ndim == 2 else (0,))
    ]
    for key, size in sizes:
        first, expected = sizes[0]
        if size != expected and key == first:
            raise NudgepfError(f"model.{key} has shape {given[key].shape}. It must be square.")
        if size != expected:
            raise NudgepfError(
                f"model.{key} has shape {given[key].shape}, but model.{first} is for a state of "
                f"{expected} values. Make them agree."
            )
    return sizes[0][1] if sizes else 1
