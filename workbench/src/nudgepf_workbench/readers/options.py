"""The keys of an experiment file that say how a data file is to be read."""

import codecs
from datetime import date, datetime
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from nudgepf.parameters import Parameters
from nudgepf_workbench.readers.units import parse_unit
from nudgepf_workbench.readers.zone_names import parse_zone

SPREADSHEET, UNIX = "spreadsheet", "unix"
Fill = float | str | list[float | str]


class FileOptions(Parameters):
    """How to read a table of numbers."""

    columns: list[str | int] | None = Field(
        default=None,
        min_length=1,
        description="The columns of values to read, in the model's order: names in any letter "
        "case, or positions counted from 1. By default, all of them.",
    )
    delimiter: str | None = Field(
        default=None,
        description='What separates the columns: one character, "tab" or "space". '
        "By default it is found from the file.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark. Needed only for numbers such as 1,234, whose other mark "
        "is then taken to group thousands.",
    )
    encoding: str | None = Field(
        default=None,
        description='The text encoding, such as "cp1251". By default UTF-8, UTF-16 and UTF-32 '
        "are recognised, and anything else is read as Windows-1252.",
    )
    skip_rows: int = Field(
        default=0, ge=0, description="Lines to ignore at the top of a text file or a sheet."
    )
    variable: str | None = Field(
        default=None,
        description="The NetCDF variable that holds the values. Needed only if several could.",
    )
    sheet: str | int | None = Field(
        default=None,
        description="A workbook's sheet: its name, or its position counted from 1. By default "
        "the first.",
    )
    reader: str | None = Field(
        default=None,
        description="The reader of the file's format. By default, the one that recognises it.",
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _one_column_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, str | int) else value

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        character = {"tab": "\t", "\\t": "\t", "space": " "}.get(value.lower(), value)
        if len(character) != 1 or character.isalnum() or character in '".+-\r\n':
            raise ValueError('it should be one character such as ";", or "tab" or "space"')
        return character

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            if value is not None:
                "a".encode(codecs.lookup(value).name)
        except (LookupError, ValueError):
            raise ValueError('it should be an encoding such as "utf-8" or "cp1252"') from None
        return value

    @property
    def names(self) -> list[str | int]:
        """The columns that the settings mention."""
        return self.columns or []


class InputOptions(FileOptions):
    """How to read a table whose rows have times."""

    time_column: str | int | list[str | int] | None = Field(
        default=None,
        description="The column of times: a name, or a position counted from 1; or a list of a "
        "date's parts. By default the one with a name such as time, date, t or year, or else "
        "the first.",
    )
    time_zone: str | None = Field(
        default=None,
        description='The zone of dates that give none, such as "America/New_York" or "-05:00". '
        "By default UTC.",
    )
    sensor_column: str | int | None = Field(
        default=None,
        description="In a long table, the column that names each row's station. `columns` then "
        "picks and orders the stations.",
    )
    value_column: str | int | None = Field(
        default=None,
        description="In a long table, the column of values. Needed only if several could be.",
    )
    fill_value: Fill | dict[str, Fill] | None = Field(
        default=None,
        description="A number or word, or a list of them, that marks a missing value, such as "
        "-999; or a table of those by column. An empty cell, NA and NaN always do.",
    )
    date_format: str | None = Field(
        default=None,
        description='The form of the dates in strptime\'s codes, such as "%d/%m/%Y"; '
        '"spreadsheet" for day numbers; or "unix" for seconds since 1970. Needed only if the file '
        "leaves it in doubt.",
    )
    from_time: float | datetime | date | str | None = Field(
        default=None, description="Ignore the rows before this time or date."
    )
    to_time: float | datetime | date | str | None = Field(
        default=None,
        description="Ignore the rows after this time. A date with no clock time is its midnight.",
    )

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        if value is not None:
            parse_zone(value)
        return value

    @model_validator(mode="after")
    def _values_go_with_stations(self) -> Self:
        if self.value_column is not None and self.sensor_column is None:
            raise ValueError("value_column is for a long table. Set sensor_column too, or columns")
        return self

    @property
    def time_columns(self) -> list[str | int]:
        given = self.time_column
        return given if isinstance(given, list) else [] if given is None else [given]

    @property
    def value_columns(self) -> list[str | int]:
        """The columns that are set aside for values, or for their stations."""
        if self.sensor_column is None:
            return self.columns or []
        return [column for column in (self.sensor_column, self.value_column) if column is not None]

    @property
    def names(self) -> list[str | int]:
        return [*self.time_columns, *self.value_columns]


class TimeOptions(InputOptions):
    """The same, with what ties dates to the model's time."""

    time_unit: str | None = Field(
        default=None,
        description='What one unit of the model\'s time is, such as "day" or "6 hours". '
        "Needed when the times are dates.",
    )

    @field_validator("time_unit")
    @classmethod
    def _known_unit(cls, value: str | None) -> str | None:
        if value is not None:
            parse_unit(value)
        return value


class SeriesOptions(TimeOptions):
    """The same, for times that must lie on the model's steps."""

    snap: bool = Field(
        default=False, description="Move each time to the model's nearest step, if it is off one."
    )
    max_gap: int = Field(
        default=10_000,
        ge=1,
        description="The most model steps allowed between two rows, or before the first.",
    )
