"""`nudgepf fit`."""

import shlex
import textwrap
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from nudgepf_workbench.cli import options
from nudgepf_workbench.launching.launch import world


@click.command("fit", short_help="Learn a model's parameters, or the readings' error, from data.")
@click.argument("experiment")
@options.settings
@click.option("--out", type=options.FOLDER, help="Folder for the fit.  [default: runs/NAME-fit]")
@click.option("--resume", is_flag=True, help="Keep the runs that the folder holds, and go on.")
@options.overwrite
@options.accept_model_change
@click.option(
    "--processes",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many runs to make at once.  [default: one for each core]",
)
@options.ranks_per_particle
def command(
    experiment: str,
    settings: dict[str, Any],
    out: Path | None,
    processes: int | None,
    ranks_per_particle: int,
    **flags: bool,
) -> None:
    """Learn the settings that EXPERIMENT, a TOML file or a preset, lists as unknown:

    \b
    [fit.unknowns]
    "model.diffusion" = { lower = 1, upper = 200, scale = "log" }
    "observations.variance" = { lower = 1e3, upper = 1e5, scale = "log" }

    For the posterior in place of the best fit, add --set fit.name=pmmh.
    """
    stop = click.get_current_context().obj
    comm = world()  # first, since it limits the threads of what is imported next

    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.cli.display import follow_steps
    from nudgepf_workbench.fitting.driver import execute, planned
    from nudgepf_workbench.launching.failure import failing_together
    from nudgepf_workbench.launching.ranks import Ranks
    from nudgepf_workbench.running.keeping import keeping_in

    with failing_together(comm):
        ranks, keeping = (
            Ranks(comm, ranks_per_particle),
            keeping_in(out or ".", experiment, **flags),
        )
        assert keeping is not None
        with planned(experiment, settings, Registry(), ranks, processes) as plan:
            if out is None:
                keeping = keeping.in_default_folder(f"{plan.name}-fit", ranks)
            work = partial(execute, plan, keeping, processes, stop)
            result = follow_steps(work, shown=ranks.is_root, unit="run")
    if result is not None and ranks.is_root:
        _show(result, keeping.folder)


def _show(result: Mapping[str, Any], folder: Path) -> None:
    from nudgepf_workbench.fitting import table

    rows = table.rows(result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        line = "  ".join(cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        click.echo(f"  {name.ljust(widths[0])}  {line}".rstrip())
    click.echo(textwrap.fill(table.overview(result), 100))
    for warning in result["warnings"]:
        click.echo(f"Warning: {warning['message']}", err=True)
    click.echo(f"Results are in {folder / 'fit.json'}")
    click.echo(f"To draw them: nudgepf report {shlex.quote(str(folder))}")
    click.echo(f"To filter with them: nudgepf run {shlex.quote(str(folder / 'fitted.toml'))}")
