"""The stochastic Kuramoto–Sivashinsky equation in Firedrake, as a nudgepf model."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveInt

from nudgepf import Component, Parameters, Preset, hookimpl

_MOST = 10**7  # cells or sensors: at some kilobytes each, more is a slip


class SksParameters(Parameters):
    """The parameters of `sks`, for the same scheme."""

    cells: int = Field(
        100, ge=3, le=_MOST, description="How many cells; each holds two values of u."
    )
    length: float = Field(4.0, gt=0, description="The period L.")
    alpha: float = Field(0.03, ge=0, description="The coefficient α of u_xxxx.")
    beta: float = Field(1.1, description="The coefficient β of u_xx.")
    gamma: float = Field(1.0, description="The coefficient γ of u u_x.")
    noise: float = Field(2.5, ge=0, description="The coefficient c of the white noise.")
    penalty: float = Field(5.0, gt=0, description="The interior penalty η on kinks between cells.")
    dt: float = Field(0.01, gt=0, description="The time step.")
    sensors: Annotated[PositiveInt, Field(le=_MOST)] | list[float] = Field(
        10, description="How many sensors to space evenly from x = 0, or a list of their positions."
    )

    def sensor_positions(self) -> list[float]:
        if isinstance(self.sensors, int):
            return [index * self.length / self.sensors for index in range(self.sensors)]
        return [position % self.length for position in self.sensors]


@hookimpl
def nudgepf_models() -> list[Component]:
    summary = "The stochastic Kuramoto–Sivashinsky equation, as a Firedrake weak form."
    return [Component("sks-firedrake", summary, f"{__name__}.model:sks", SksParameters)]


@hookimpl
def nudgepf_presets() -> list[Preset]:
    summary = "A short twin experiment: the nudge on Kuramoto–Sivashinsky in Firedrake."
    path = Path(__file__).parent / "presets" / "sks-firedrake-demo.toml"
    return [Preset(path.stem, summary, path)]
