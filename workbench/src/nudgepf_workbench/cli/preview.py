"""`nudgepf preview`."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING, Any

import click

from nudgepf_workbench.cli import options

if TYPE_CHECKING:
    from nudgepf.arrays import Array
    from nudgepf_workbench.readers import Series

_MOST_COLUMNS = 8


@click.command("preview", short_help="Show how an experiment's files are read, without filtering.")
@click.argument("experiment")
@options.settings
@click.option(
    "--rows",
    type=click.IntRange(min=0),
    default=10,
    metavar="N",
    help="How many rows of each file to show.  [default: 10]",
)
def command(experiment: str, settings: dict[str, Any], rows: int) -> None:
    """Check the files of EXPERIMENT, and show their first rows as the filter would get them."""
    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.experiment.experiment import Experiment
    from nudgepf_workbench.experiment.readings import FileReadings
    from nudgepf_workbench.experiment.setting import Setting
    from nudgepf_workbench.launching.ranks import Ranks
    from nudgepf_workbench.readers.model_time import date_texts
    from nudgepf_workbench.readers.wording import counted

    registry = Registry()
    loaded = Experiment.load(experiment, settings, registry)
    setting = Setting(loaded, registry, Ranks(None, 1))
    readings, inputs = setting.readings, setting.input_series

    def show(account: str, times: Array, columns: list[tuple[str, Array]]) -> None:
        times, table = times[:rows], []
        if readings.origin is not None:
            unit = loaded.observations.time_unit or ""
            table.append(["date", *date_texts(times, readings.origin, unit)])
        table.append(["time", *(f"{time:.12g}" for time in times)])
        for name, values in columns[:_MOST_COLUMNS]:
            cells = ("missing" if isnan(value) else f"{value:.10g}" for value in values[:rows])
            table.append([name if name.isprintable() else repr(name), *cells])
        click.echo(f"Read {account}")
        if rows:
            _print(table)
        if rows and (more := len(columns) - _MOST_COLUMNS) > 0:
            click.echo(f"  and {counted(more, 'more column')}")

    if isinstance(readings, FileReadings):
        series = readings.series
        times = readings.start_time + series.steps * setting.model.dt
        show(series.account, times, _columns(series))
    else:
        click.echo(f"[twin] simulates the readings of {counted(readings.windows, 'window')}.")
    if inputs is not None:
        show(inputs.account, inputs.times, list(zip(inputs.names, inputs.values.T, strict=True)))
    if (states := readings.states_from_file) is not None:
        shape = f"{counted(len(states), 'state')} of {counted(states.shape[1], 'value')}"
        click.echo(f"Read {loaded.files['ensemble'].name}: {shape}.")


def _columns(series: Series) -> list[tuple[str, Array]]:
    columns = []
    for sensor, name in enumerate(series.names):
        columns.append((name, series.values[:, sensor]))
        if series.sd is not None:
            columns.append(("sd", series.sd[:, sensor]))
    return columns


def _print(columns: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        click.echo("".join(cell.rjust(width + 2) for cell, width in zip(row, widths, strict=True)))
