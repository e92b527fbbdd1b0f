"""Lorenz's chaotic systems of 1963 and 1996, with additive noise."""

from pathlib import Path

from pydantic import Field

from nudgepf import Component, Parameters, Preset, hookimpl

_PRESETS = {
    "lorenz-63": "The standard Lorenz-63 twin with no model noise, under the ETKF.",
    "lorenz-63-noisy": "Lorenz-63 with model noise and only x read: a twin for particle filters.",
    "lorenz-96": "The standard 40-variable Lorenz-96 twin with no model noise, under the ETKF.",
}
_STEP = "Length of one Runge–Kutta step."


class LorenzParameters(Parameters):
    """What the two systems share."""

    dt: float = Field(0.01, gt=0, description=_STEP)
    noise: float = Field(
        1.0, ge=0, description="c in dx = f(x) dt + c dW; at 0 the model is deterministic."
    )
    sensors: list[int] | None = Field(
        None, min_length=1, description="The variables that are read, from 0; all by default."
    )
    prior_mean: list[float] | None = Field(
        None, description="Mean of the start state; by default a point on the attractor."
    )
    prior_variance: float = Field(1.0, ge=0, description="Variance of each start variable.")


class Lorenz63Parameters(LorenzParameters):
    """x' = σ(y − x), y' = x(ρ − z) − y, z' = xy − βz."""

    sigma: float = Field(10.0, description="σ in x' = σ(y − x).")
    rho: float = Field(28.0, description="ρ in y' = x(ρ − z) − y.")
    beta: float = Field(8 / 3, description="β in z' = xy − βz.")


class Lorenz96Parameters(LorenzParameters):
    """xᵢ' = (xᵢ₊₁ − xᵢ₋₂) xᵢ₋₁ − xᵢ + F, on a ring."""

    dt: float = Field(0.05, gt=0, description=_STEP)
    variables: int = Field(40, ge=4, le=10**7, description="Variables on the ring.")
    forcing: float = Field(8.0, description="F, the constant forcing.")


@hookimpl
def nudgepf_models() -> list[Component]:
    return [
        Component(
            "lorenz-63",
            "Lorenz's three-variable convection model, with additive noise.",
            "nudgepf_lorenz.systems:Lorenz63",
            Lorenz63Parameters,
        ),
        Component(
            "lorenz-96",
            "Lorenz's ring of advected variables, with additive noise.",
            "nudgepf_lorenz.systems:Lorenz96",
            Lorenz96Parameters,
        ),
    ]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    folder = Path(__file__).parent / "presets"
    return [Preset(name, summary, folder / f"{name}.toml") for name, summary in _PRESETS.items()]
