"""The forecast past the last reading, as rows of text."""

from collections.abc import Iterator, Sequence

import numpy as np

from nudgepf_workbench.reporting import marks, style
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import evenly
from nudgepf_workbench.storage.summary import as_text

_MOST_ROWS = 30


def forecast_table(run: StoredRun, sensors: Sequence[int]) -> Iterator[list[str]]:
    """The headings, then a row for each sensor and window. A long forecast is thinned."""
    yield ["", "sensor", "mean", "std. dev.", *map(marks.percent, run.levels)]
    first = run.rows_with_readings
    for sensor in sensors:
        name = style.with_unit(run.sensor_names[sensor], run.text("sensor_unit", sensor))
        for row in first + evenly(run.rows - first, _MOST_ROWS):
            values = [run.read("observed_mean", row, sensor)]
            values.append(np.sqrt(run.read("observed_variance", row, sensor)))
            if len(run.levels):
                values.extend(run.read("observed_quantile", row, slice(None), sensor))
            yield [run.clock.moment(row + 1), name, *(as_text(float(value)) for value in values)]
