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
from nudgepf_workbench.experiment.file_cache import SET_UP
from nudgepf_workbench.experiment.readings import FileReadings
from nudgepf_workbench.running.run import Run, Watcher
from nudgepf_workbench.running.stopping import Stopped
from nudgepf_workbench.storage.estimates import MOST_ROWS
from nudgepf_workbench.storage.folder import RunFolder
from nudgepf_workbench.storage.summary import MEANINGS, TROUBLES, as_text

_LOG_INTERVAL = 60.0  # seconds between lines, where there is no terminal to redraw

Result = TypeVar("Result")
Show = Callable[[str, int, int | None], None]
"""Takes what is being done, how many are done, and of how many."""


def follow(work: Callable[[Watcher], Result], *, shown: bool) -> Result | None:
    """`follow_steps`, with a bar that follows whichever run is being watched."""

    def watched(show: Show) -> Result:
        def watch(run: Run, analysis: Analysis, _row: object) -> None:
            name = f"{run.settings['filter']['name']} on {run.settings['model']['name']}"
            show(name, run.done, run.windows)

        return work(watch)

    return follow_steps(watched, shown=shown)


def follow_steps(
    work: Callable[[Show], Result], *, shown: bool, unit: str = "window"
) -> Result | None:
    """Do the work under a progress bar. If a signal stops it, say so and return None."""
    try:
        with _progress(shown, unit) as show:
            return work(show)
    except Stopped as stop:
        if shown:
            click.echo(stop)
        return None


@contextmanager
def _progress(shown: bool, unit: str) -> Iterator[Show]:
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

    has_moved = False

    def show(name: str, done: int, total: int | None) -> None:
        nonlocal next_line, has_moved
        has_moved = True
        bar.update(task, description=name, total=total, completed=done)
        if shown and time.monotonic() > next_line and not console.is_terminal:
            click.echo(f"{name}: {unit} {done}" + f" of {total}" * (total is not None), err=True)
            next_line = time.monotonic() + _LOG_INTERVAL

    bar.start()
    try:
        yield show
    finally:
        # A bar that never moved would only clutter an error message.
        bar.update(task, visible=has_moved)
        if shown and (console.is_terminal or has_moved):
            bar.stop()


def show_sources(run: Run) -> None:
    """A line on what was read from each file, so that a wrong guess shows before a long run."""
    if isinstance(run.readings, FileReadings):
        click.echo(run.readings.series.account)
    if run.setting.input_series is not None:
        click.echo(run.setting.input_series.account)


def show_summary(summary: Mapping[str, Any], path: Path) -> None:
    figures = dict(summary)
    if not summary["settings"]["observations"]["assimilate"]:
        figures["log_evidence"] = None  # a free run weighs no reading
    for name, meaning in MEANINGS.items():
        value = figures.get(name)
        if value is not None and (value or name not in TROUBLES):
            click.echo(f"  {name:<13}{as_text(value):>12}   {meaning}")
    for warning in summary["warnings"]:
        if warning["kind"] == SET_UP:
            click.echo(f"Warning, as above: {warning['message'].split('. ')[0].rstrip('.')}.")
            continue
        gist = warning["message"].split(". ")[0].split(": ")[0].rstrip(".")
        click.echo(f"Warning, in {warning['windows']} of the windows: {gist}.")
    folder = RunFolder(path)
    click.echo(f"Results are in {folder.results} and {folder.summary}")
    if not folder.estimates.exists():
        click.echo(f"There is no {folder.estimates.name}: it would have over {MOST_ROWS:,} rows.")
    elif folder.ledger.lists(folder.estimates):
        click.echo(f"For a spreadsheet: {folder.estimates}")
    click.echo(f"To draw them: nudgepf report {shlex.quote(str(path))}")
