"""Writing `estimates.csv`: a row for each time and sensor."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf_workbench.readers.model_time import date_texts
from nudgepf_workbench.storage.atomic import replacing
from nudgepf_workbench.storage.history import History
from nudgepf_workbench.storage.outline import Outline
from nudgepf_workbench.storage.tables import as_text

MOST_ROWS = 1_048_575  # all that a spreadsheet opens, besides the heading


def write(path: Path, outline: Outline, history: History) -> None:
    dates = outline.dating and date_texts(history.column("time"), *outline.dating)
    given = {"sensor": outline.sensor_names, "unit": outline.sensor_units}
    labels = {name: list(map(as_text, texts)) for name, texts in given.items() if texts}
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        for rows, stored in history.chunks():
            names, columns = zip(*_columns(outline, dates, labels, rows, stored), strict=True)
            if not rows.start:
                writer.writerow(names)
            writer.writerows(zip(*columns, strict=True))


def _columns(
    outline: Outline,
    dates: list[str] | None,
    labels: Mapping[str, list[str]],
    rows: slice,
    stored: Mapping[str, Array],
) -> Iterator[tuple[str, list[Any]]]:
    times, sensors = stored["observation"].shape
    if dates:
        yield "date", np.repeat(dates[rows], sensors).tolist()
    yield "time", np.repeat(stored["time"], sensors).tolist()
    for name, texts in labels.items():
        yield name, texts * times
    yield "reading", _cells(stored["observation"])
    yield "mean", _cells(stored["observed_mean"])
    yield "standard_deviation", _cells(np.sqrt(stored["observed_variance"]))
    for number, level in enumerate(outline.quantiles):
        yield f"quantile_{level}", _cells(stored["observed_quantile"][:, number])
    is_forecast = np.arange(rows.start, rows.stop) >= outline.last_read
    yield "forecast", np.repeat(np.where(is_forecast, "true", "false"), sensors).tolist()


def _cells(values: Array) -> list[Any]:
    """A missing value is an empty cell."""
    return np.where(np.isnan(values), "", values.astype(object)).ravel().tolist()
