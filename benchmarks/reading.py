"""How long a million rows of readings take to load and check."""

import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, best_times, show
from nudgepf_workbench.readers import SeriesOptions, read_series

ROWS = 1_000_000
SENSORS = 3
MISSING = 0.1


def measure() -> list[Row]:
    generator = np.random.default_rng(1)
    values = generator.normal(0, 10, (ROWS, SENSORS))
    full = _lines(values)
    values[generator.random(values.shape) < MISSING] = np.nan
    gappy = _lines(values)
    numbers = [f"{step / 100:.2f}" for step in range(ROWS)]
    dates = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(ROWS)).tolist()

    clean = _table(numbers, full)
    untidy = _table(numbers, gappy).replace("nan", "").replace(",", ";").replace(".", ",")
    dated = _table(dates, gappy).replace("nan", "NA")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "readings.csv"
        return [
            _row("clean CSV", path, clean, 0.01),
            _row("decimal commas, a tenth missing", path, untidy, 0.01),
            _row("dates, a tenth missing", path, dated, 1.0),
        ]


def _lines(values: np.ndarray) -> list[str]:
    form = ",".join(["{:.4f}"] * SENSORS)
    return [form.format(*row) for row in values.tolist()]


def _table(times: Iterable[str], lines: Iterable[str]) -> str:
    header = ",".join(["time", *(f"y{sensor}" for sensor in range(SENSORS))])
    return "\n".join([header, *map(",".join, zip(times, lines, strict=True)), ""])


def _row(kind: str, path: Path, text: str, dt: float) -> Row:
    path.write_text(text, encoding="utf-8")
    read = partial(
        read_series,
        path,
        SeriesOptions(time_unit="minute" if "dates" in kind else None),
        section="observations",
        width=SENSORS,
        start_time=None,
        dt=dt,
        allow_missing=True,
    )
    (seconds,) = best_times(read, rounds=2)
    detail = f"{SENSORS} sensors, {len(text) / 1e6:.0f} MB"
    return Row(f"Load a million rows: {kind}", seconds, " s", must=10, goal=3, detail=detail)


if __name__ == "__main__":
    show(measure())
