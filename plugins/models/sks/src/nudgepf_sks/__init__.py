"""The stochastic Kuramoto–Sivashinsky equation, as a compiled nudgepf model."""

from pathlib import Path

from pydantic import Field, field_validator

from nudgepf import Component, Parameters, Preset, hookimpl

_PRESETS = Path(__file__).parent / "presets"
_MOST = 10_000_000  # cells or sensors: twenty particles then need some 30 GB


class SksParameters(Parameters):
    """du + (α u_xxxx + β u_xx + γ u u_x) dt = c dW, on a periodic interval."""

    cells: int = Field(
        100, ge=1, le=_MOST, description="Quadratic elements; the state has twice as many."
    )
    length: float = Field(4.0, gt=0, description="The length of the periodic interval.")
    alpha: float = Field(0.03, ge=0, description="α, the weight of the damping term u_xxxx.")
    beta: float = Field(1.1, description="β, the weight of the destabilising term u_xx.")
    gamma: float = Field(1.0, description="γ, the weight of the advection term u u_x.")
    noise: float = Field(2.5, ge=0, description="c, the amplitude of the space-time white noise.")
    penalty: float = Field(
        5.0, gt=0, description="η, the penalty on jumps in slope; the scheme is unstable below 1."
    )
    dt: float = Field(0.01, gt=0, description="The time step.")
    sensors: int | list[float] = Field(
        10, description="A count of evenly spaced sensors, the first at 0, or a list of positions."
    )

    @field_validator("sensors")
    @classmethod
    def _sane_count(cls, sensors: int | list[float]) -> int | list[float]:
        count = sensors if isinstance(sensors, int) else len(sensors)
        if count < 1:
            raise ValueError("there should be at least one sensor")
        if count > _MOST:
            raise ValueError(f"there should be at most {_MOST:,} sensors")
        return sensors


@hookimpl
def nudgepf_models() -> list[Component]:
    summary = "The stochastic Kuramoto–Sivashinsky equation, on a compiled finite-element kernel."
    return [Component("sks", summary, "nudgepf_sks.model:Sks", SksParameters)]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    summaries = {
        "sks-demo": "A short twin experiment: the nudge on Kuramoto–Sivashinsky, 200 windows.",
        "sks-paper": "The paper's Kuramoto–Sivashinsky twin experiment, 1,000 windows.",
        "sks-long": "Ten times the paper's domain, tracked by local-guided with 20 particles.",
    }
    return [Preset(name, text, _PRESETS / f"{name}.toml") for name, text in summaries.items()]
