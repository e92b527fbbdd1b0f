"""Readings or a truth: values at times on the model's step grid."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf.readers.options import SeriesOptions
from nudgepf.readers.text import read_text


@dataclass(frozen=True)
class Series:
    """Rows of values, NaN where missing, at whole numbers of model steps since the start."""

    steps: NDArray[np.int64]
    values: Array
    names: list[str]
    origin: datetime | None
    time_unit: str | None


def read_series(
    path: Path,
    options: SeriesOptions,
    *,
    section: str,
    width: int,
    start_time: float | date | datetime | str | None,
    dt: float,
    allow_missing: bool,
) -> Series:
    """Read a clean CSV file with a header."""
    header, *lines = read_text(path, options.encoding).splitlines()
    table = np.genfromtxt(lines, delimiter=",", ndmin=2)
    if table.shape[1] != width + 1:
        raise NudgepfError(f"{path} has {table.shape[1] - 1} columns of values, not {width}.")
    if isinstance(options.from_time, float):
        table = table[table[:, 0] >= options.from_time]
    start = start_time if isinstance(start_time, float | int) else 0.0
    steps = np.rint((table[:, 0] - start) / dt).astype(np.int64)
    return Series(steps, table[:, 1:].copy(), header.split(",")[1:], None, options.time_unit)
