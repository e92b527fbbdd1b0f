"""The keys of an experiment file, other than those of its components."""

from datetime import date, datetime

from pydantic import Field, PositiveInt

from nudgepf.parameters import Parameters
from nudgepf_workbench.readers.options import FileOptions, SeriesOptions

PART_KINDS = "model", "filter", "optimiser", "resampler"
"""The sections that name a component and give its parameters."""


class TopLevel(Parameters):
    seed: int = Field(0, ge=0, description="Fixes every random number of the run.")


class EnsembleSection(FileOptions):
    size: int | None = Field(
        None, ge=1, description="Number of particles. By default the rows of `file`, or else 90."
    )
    start_time: float | datetime | date | str | None = Field(
        None,
        description="When the particles start. By default 0, or with dates the first reading's.",
    )
    file: str | None = Field(
        None,
        description="One start state for all particles, or a row for each. By default they are "
        "drawn from the model's prior.",
    )


class ObservationsSection(SeriesOptions):
    file: str | None = Field(None, description="The readings: time, then a column for each sensor.")
    variance: float | list[float] = Field(
        description="Variance of the readings' error: one number, or one for each sensor."
    )
    assimilate: bool = Field(
        True, description="If false, the ensemble runs free and is only compared with the readings."
    )


class TruthSection(SeriesOptions):
    file: str = Field(description="True states to score against: time, then the whole state.")


class TwinSection(Parameters):
    windows: int = Field(ge=1, description="Number of readings to simulate.")
    steps: int = Field(1, ge=1, description="Model steps between readings.")
    seed: int | None = Field(
        None, ge=0, description="Seed of the truth and its readings. By default the run's."
    )
    common_start: bool = Field(
        False, description="Start every particle at the truth's first state."
    )


class ForecastSection(Parameters):
    windows: int = Field(0, ge=0, description="Windows to go on for, past the last reading.")
    steps: int | None = Field(
        None, ge=1, description="Model steps in each. By default as in the last window."
    )


class OutputSection(Parameters):
    snapshots: list[PositiveInt] = Field(
        [], description="Windows, counted from 1, whose whole ensemble goes into the results."
    )
    snapshot_every: int | None = Field(None, ge=1, description="Also keep every so many windows.")
    export_every: int | None = Field(
        None,
        ge=1,
        description="Every so many windows, write the mean and spread in the model's own format "
        "(for a Firedrake model, ParaView's).",
    )
    innovations: bool = Field(
        True,
        description="Set each reading against a free forecast. For a filter that makes none "
        "itself, this costs one more run of the ensemble in each window.",
    )


class CheckpointSection(Parameters):
    every: int | None = Field(
        None, ge=1, description="Windows between checkpoints. By default, about a minute's worth."
    )


SECTIONS: dict[str, type[Parameters]] = {
    "ensemble": EnsembleSection,
    "observations": ObservationsSection,
    "truth": TruthSection,
    "twin": TwinSection,
    "forecast": ForecastSection,
    "output": OutputSection,
    "checkpoint": CheckpointSection,
}
