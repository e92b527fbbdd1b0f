"""The linear stochastic differential equation dx = (−A x + B u) dt + D dW."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from nudgepf import Component, Parameters, Preset, hookimpl

_Vector = float | list[float]
_Matrix = float | list[float] | list[list[float]]
_PRESETS = {
    "linear-sde-paper": "The paper's check on one reading, whose exact answer is known.",
    "nile": "A century of the Nile's yearly flow, as a random walk: real readings from a CSV file.",
}


class LinearParameters(Parameters):
    """In place of a matrix, a number is that times the identity and a list is a diagonal."""

    drift: _Matrix = Field(
        1.0, description="A in dx = (−A x + B u) dt + D dW: a number, a diagonal or a matrix."
    )
    diffusion: _Matrix = Field(
        1.0, description="D: a number, a diagonal, or a matrix with a column for each noise."
    )
    input_matrix: _Matrix | None = Field(
        None,
        description="B: a number, a diagonal, or a matrix with a column for each of the inputs "
        "u, in their order. They are taken at each step's start.",
    )
    dt: float = Field(0.1, gt=0, description="Length of one step of the midpoint rule.")
    prior_mean: _Vector = Field(0.0, description="Mean of the start state: a number or a list.")
    prior_variance: _Matrix = Field(
        0.5, description="Covariance of the start state: a number, a diagonal or a matrix."
    )
    observation_matrix: _Matrix = Field(
        1.0, description="A matrix with a row for each sensor; the identity by default."
    )

    @field_validator("*", mode="before")
    @classmethod
    def _accept_arrays(cls, value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else value


@hookimpl
def nudgepf_models() -> list[Component]:
    summary = "A linear SDE, scalar or matrix. The Kalman filter gives its exact answer."
    return [
        Component("linear-sde", summary, "nudgepf_linear_sde.model:LinearSde", LinearParameters)
    ]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    folder = Path(__file__).parent / "presets"
    return [Preset(name, summary, folder / f"{name}.toml") for name, summary in _PRESETS.items()]
