"""What a run shows in the terminal."""

import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from nudgepf.filtering.analysis import Analysis
from nudgepf_workbench.running.run import Run, Watcher
from nudgepf_workbench.running.stopping import Stopped
from nudgepf_workbench.storage.summary import MEANINGS, as_text

_LOG_INTERVAL = 60.0  # seconds between lines, where there is no terminal to redraw

Result = TypeVar("Result")


def follow(work: Callable[[Watcher], Result], *, shown: bool) -> Result | None:
    """Do the work under a progress bar. If a signal stops it, say so and return None."""
    try:
        with _progress(shown) as watch:
            return work(watch)
    except Stopped as stop:
        if shown:
            click.echo(stop)
        return None


@contextmanager
def _progress(shown: bool) -> Iterator[Watcher]:
    """A bar that follows whichever run is being watched."""
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=console,
        refresh_per_second=4,
        disable=not shown,
    )
    task = bar.add_task("starting", total=None)
    next_line = time.monotonic() + _LOG_INTERVAL

    def watch(run: Run, analysis: Analysis, _row: object) -> None:
        nonlocal next_line
        name = f"{run.settings['filter']['name']} on {run.settings['model']['name']}"
        bar.update(task, description=name, total=run.windows, completed=run.done)
        if shown and time.monotonic() > next_line and not console.is_terminal:
            click.echo(f"{name}: window {run.done} of {run.windows}", err=True)
            next_line = time.monotonic() + _LOG_INTERVAL

    bar.start()
    try:
        yield watch
    finally:
        # A bar that never moved would only clutter an error message.
        bar.update(task, visible=bar.tasks[0].total is not None)
        if shown and (console.is_terminal or bar.tasks[0].visible):
            bar.stop()


def show_summary(summary: Mapping[str, Any], folder: Path) -> None:
    for name, meaning in MEANINGS.items():
        value = summary.get(name)
        if value is not None and (value or name != "failed"):
            click.echo(f"  {name:<13}{as_text(value):>12}   {meaning}")
    for warning in summary["warnings"]:
        gist = warning["message"].split(". ")[0].split(": ")[0].rstrip(".")
        click.echo(f"Warning, in {warning['windows']} of the windows: {gist}.")
    click.echo(f"Results are in {folder / 'results.nc'} and {folder / 'summary.json'}")
    click.echo(f"To draw them: nudgepf report {shlex.quote(str(folder))}")
