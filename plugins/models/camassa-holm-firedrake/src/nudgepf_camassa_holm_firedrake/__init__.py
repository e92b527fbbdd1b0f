"""The stochastic Camassa–Holm equation in Firedrake, as a nudgepf model."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from nudgepf import Component, Parameters, Preset, hookimpl


class CamassaHolmParameters(Parameters):
    """dm + (m v)_x + m v_x = ν m_xx dt, with m = u − u_xx and v = u dt + dU, on a ring."""

    cells: int = Field(
        100, ge=3, le=10**7, description="How many cells; each holds a value of u and of m."
    )
    length: float = Field(40.0, gt=0, description="The period L.")
    viscosity: float = Field(0.01, ge=0, description="The coefficient ν of m_xx.")
    noise: float = Field(1.0, ge=0, description="c in dU = c (1 − ∂²)⁻³ dW, where W is white.")
    noise_kind: Literal["transport", "additive"] = Field(
        "transport", description="Whether dU is a part of the velocity v, or is added to m."
    )
    dt: float = Field(0.025, gt=0, description="The time step.")
    spin_up: int = Field(
        100, ge=0, le=10**6, description="Noisy steps from two smooth waves to the prior."
    )
    sensors: Annotated[int, Field(ge=1, le=10**6)] | list[float] = Field(
        40, description="How many sensors of u to space evenly from x = 0, or their positions."
    )


@hookimpl
def nudgepf_models() -> list[Component]:
    summary = "The Camassa–Holm equation with transport noise, as a Firedrake weak form."
    factory = f"{__name__}.model:camassa_holm"
    return [Component("camassa-holm-firedrake", summary, factory, CamassaHolmParameters)]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    summary = "A twin experiment: the nudge on Camassa–Holm waves in Firedrake."
    path = Path(__file__).parent / "presets" / "camassa-holm-demo.toml"
    return [Preset(path.stem, summary, path)]
