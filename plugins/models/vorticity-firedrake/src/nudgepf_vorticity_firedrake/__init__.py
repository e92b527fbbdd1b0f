"""Two-dimensional stochastic Navier–Stokes in Firedrake, as a nudgepf model."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveInt

from nudgepf import Component, Parameters, Preset, hookimpl


class VorticityParameters(Parameters):
    """dω + (u·∇ω − νΔω + rω − f) dt = dW and −Δψ = ω, in the square [0, π]²."""

    cells: int = Field(
        16, ge=2, le=4096, description="Squares along each side, each cut in two triangles."
    )
    degree: int = Field(1, ge=1, le=4, description="The degree of the continuous elements.")
    viscosity: float = Field(0.02, ge=0, description="The kinematic viscosity ν.")
    drag: float = Field(0.1, ge=0, description="The rate r of linear friction.")
    forcing: float = Field(1.0, description="F in the steady forcing f = F sin kx sin my.")
    forcing_waves: tuple[PositiveInt, PositiveInt] = Field(
        (2, 3), description="[k, m]: how many vortices the forcing drives along x and along y."
    )
    noise: float = Field(
        0.5, ge=0, description="The root mean square of W over the square, after unit time."
    )
    noise_kind: Literal["additive", "transport"] = Field(
        "additive", description="Whether dW is added to ω, or to the ψ dt whose flow carries ω."
    )
    correlation_length: float = Field(
        0.4, ge=0, description="ℓ: a noise mode of wavenumber k has variance ∝ exp(−k²ℓ²/2)."
    )
    modes: int = Field(6, ge=1, le=256, description="Sine modes of the noise, in each direction.")
    dt: float = Field(0.1, gt=0, description="The time step.")
    spin_up: int = Field(50, ge=0, le=10**6, description="Noisy steps from rest to the prior.")
    sensors: Annotated[int, Field(ge=1, le=1000)] | list[tuple[float, float]] = Field(
        4, description="n, for an even n × n grid of sensors, or a list of [x, y] positions."
    )
    reads: Literal["vorticity", "stream_function"] = Field(
        "vorticity", description="The field that the sensors measure."
    )


@hookimpl
def nudgepf_models() -> list[Component]:
    summary = "Two-dimensional Navier–Stokes with correlated noise, as a Firedrake weak form."
    factory = f"{__name__}.model:vorticity"
    return [Component("vorticity-firedrake", summary, factory, VorticityParameters)]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    summaries = {
        "vorticity-demo": "the nudge on two-dimensional Navier–Stokes in Firedrake",
        "vorticity-turbulent": "a local filter on two-dimensional turbulence, with 20 particles",
    }
    folder = Path(__file__).parent / "presets"
    return [
        Preset(name, f"A twin experiment: {summary}.", folder / f"{name}.toml")
        for name, summary in summaries.items()
    ]
