"""A model, as its author would have packaged it for nudgepf 0.1.0."""

from pathlib import Path

from pydantic import Field

from nudgepf import Component, Parameters, Preset, hookimpl


class BayParameters(Parameters):
    cells: int = Field(8, ge=3, description="Cells along the bay.")
    period: float = Field(12.42, gt=0, description="Hours between high tides.")
    noise: float = Field(0.2, ge=0, description="Size of the wind's kicks.")
    depth_file: str | None = Field(None, description="A depth for each cell.")


@hookimpl
def nudgepf_models():
    return [Component("tidal-bay", "The water level in a bay.", "tidal_bay.model:Bay", BayParameters)]


@hookimpl
def nudgepf_presets():
    path = Path(__file__).parent / "presets" / "tidal-bay-demo.toml"
    return [Preset(path.stem, "A day in the bay.", path)]
