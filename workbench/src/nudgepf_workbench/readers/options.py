"""The keys of an experiment file that say how a data file is to be read."""

import codecs
from contextlib import suppress
from datetime import date, datetime
from typing import Literal

from pydantic import Field, field_validator

from nudgepf.parameters import Parameters
from nudgepf_workbench.readers.units import parse_unit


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
        default=0, ge=0, description="Lines to ignore at the top of a text file."
    )
    variable: str | None = Field(
        default=None,
        description="The NetCDF variable that holds the values. Needed only if several could.",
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


class SeriesOptions(FileOptions):
    """How to read a table whose rows have times."""

    time_column: str | int | None = Field(
        default=None,
        description="The column of times: a name, or a position counted from 1. By default the "
        "one with a name such as time, date, t or year, or else the first.",
    )
    fill_value: float | str | list[float | str] | None = Field(
        default=None,
        description="A number or word, or a list of them, that marks a missing value, such as "
        "-999. An empty cell, NA and NaN always do.",
    )
    time_unit: str | None = Field(
        default=None,
        description='What one unit of the model\'s time is, such as "day" or "6 hours". '
        "Needed when the times are dates.",
    )
    date_format: str | None = Field(
        default=None,
        description='The form of the dates in strptime\'s codes, such as "%d/%m/%Y". '
        "Needed only if the file leaves it in doubt.",
    )
    snap: bool = Field(
        default=False, description="Move each time to the model's nearest step, if it is off one."
    )
    max_gap: int = Field(
        default=10_000,
        ge=1,
        description="The most model steps allowed between two rows, or before the first.",
    )
    from_time: float | datetime | date | str | None = Field(
        default=None, description="Ignore the rows before this time or date."
    )

    @field_validator("time_unit")
    @classmethod
    def _known_unit(cls, value: str | None) -> str | None:
        if value is not None:
            parse_unit(value)
        return value

    @property
    def fill_words(self) -> tuple[str, ...]:
        fills = self.fill_value if isinstance(self.fill_value, list) else [self.fill_value]
        return tuple(fill for fill in fills if isinstance(fill, str))

    @property
    def fill_numbers(self) -> tuple[float, ...]:
        """The fill values that are numbers, whether or not they were put in quotes."""
        numbers = []
        for fill in self.fill_value if isinstance(self.fill_value, list) else [self.fill_value]:
            with suppress(ValueError):
                numbers.append(float(str(fill)))
        return tuple(numbers)
