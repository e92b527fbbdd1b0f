"""The keys of an experiment file, other than those of its components."""

import json
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, field_validator

from nudgepf.parameters import Parameters
from nudgepf_workbench.readers.options import FileOptions, InputOptions, SeriesOptions

_MOST = 10**8  # windows in a run, or steps in a window: more is surely a slip

PART_KINDS = "model", "filter", "optimiser", "resampler", "likelihood"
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
    variance: float | list[float] | list[list[float]] | None = Field(
        None,
        description="Variance of the readings' error: one number, one for each sensor, or a "
        "covariance matrix.",
    )
    sd_columns: list[str | int] | None = Field(
        None,
        min_length=1,
        description="In place of `variance`: for each sensor, the column that holds each "
        "reading's own standard deviation.",
    )
    relative_sd: float = Field(
        0.0, ge=0, description="Adds (this × the reading)² to each reading's variance."
    )
    reject_beyond: float | None = Field(
        None,
        gt=0,
        description="Set aside a reading that lies so many standard deviations from its forecast.",
    )
    hold_out: list[str | int] = Field(
        [],
        description="Sensors to score but not assimilate: their names, or their places among the "
        "sensors, counted from 1.",
    )
    units: str | list[str] | None = Field(
        None, description="For tables and plots: the readings' unit, or one for each sensor."
    )
    assimilate: bool = Field(
        True, description="If false, the ensemble runs free and is only compared with the readings."
    )

    @field_validator("variance", mode="before")
    @classmethod
    def _plain_numbers(cls, value: Any) -> Any:
        if isinstance(value, str) and value[:1].isalpha() and value not in ("inf", "nan"):
            raise ValueError(
                "it should be a number. For a column of standard deviations in the file, set "
                f"observations.sd_columns = [{json.dumps(value)}] in its place"
            )
        return value.tolist() if hasattr(value, "tolist") else value

    @field_validator("sd_columns", "hold_out", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value


class InputsSection(InputOptions):
    file: str = Field(description="What drives the model: time, then a column for each input.")
    interpolation: Literal["hold", "linear"] = Field(
        "hold", description="Whether a row holds until the next, or is joined to it by a line."
    )
    max_gap: int | None = Field(
        None,
        ge=1,
        description="The most model steps allowed between two rows. By default, evenly spaced "
        "rows may have none missing, and uneven ones may lie any distance apart.",
    )
    units: str | list[str] | None = Field(
        None, description="For plots: the inputs' unit, or one for each."
    )


class TruthSection(SeriesOptions):
    file: str = Field(description="True states to score against: time, then the whole state.")


class TwinSection(Parameters):
    windows: int = Field(ge=1, le=_MOST, description="Number of readings to simulate.")
    steps: int = Field(1, ge=1, le=_MOST, description="Model steps between readings.")
    seed: int | None = Field(
        None, ge=0, description="Seed of the truth and its readings. By default the run's."
    )
    common_start: bool = Field(
        False, description="Start every particle at the truth's first state."
    )


class ForecastSection(Parameters):
    windows: int = Field(
        0, ge=0, le=_MOST, description="Windows to go on for, past the last reading."
    )
    steps: int | None = Field(
        None, ge=1, le=_MOST, description="Model steps in each. By default as in the last window."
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
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [],
        description="Quantiles to keep at the sensors, such as [0.05, 0.5, 0.95].",
    )
    smoothing_lag: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Also give each window's state in the light of the next so many windows.",
    )

    @field_validator("quantiles")
    @classmethod
    def _in_order(cls, levels: list[float]) -> list[float]:
        return sorted(set(levels))


class CheckpointSection(Parameters):
    every: int | None = Field(
        None, ge=1, description="Windows between checkpoints. By default, about a minute's worth."
    )


SECTIONS: dict[str, type[Parameters]] = {
    "ensemble": EnsembleSection,
    "observations": ObservationsSection,
    "inputs": InputsSection,
    "truth": TruthSection,
    "twin": TwinSection,
    "forecast": ForecastSection,
    "output": OutputSection,
    "checkpoint": CheckpointSection,
}
