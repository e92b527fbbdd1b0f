"""`nudgepf compare`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from nudgepf.errors import NudgepfError
from nudgepf_workbench.cli import options
from nudgepf_workbench.launching.launch import world


@click.command("compare", short_help="Score several filters on the same readings.")
@click.argument("experiment")
@click.option(
    "--filters",
    required=True,
    multiple=True,
    metavar="A,B,...",
    help="A row for each. Settings for one row follow its name, as in nudge:sigma=0.1.",
)
@click.option(
    "--seeds",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Repeat with N seeds, counting up from the experiment's.",
)
@options.settings
@click.option(
    "--out", type=options.FOLDER, help="Folder for the table and all runs.  [default: keep none]"
)
@click.option("--resume", is_flag=True, help="Keep what the folder's runs have done, and go on.")
@options.overwrite
@options.accept_model_change
@options.ranks_per_particle
def command(
    experiment: str,
    filters: tuple[str, ...],
    seeds: int,
    settings: dict[str, Any],
    out: Path | None,
    ranks_per_particle: int,
    **flags: bool,
) -> None:
    """Score several filters on the readings of EXPERIMENT: a TOML file, or a preset.

    \b
    nudgepf compare sks-demo --filters bootstrap,temper-jitter,nudge --seeds 5
    nudgepf compare nile --filters bootstrap,bootstrap:ensemble.size=100
    """
    stop = click.get_current_context().obj
    comm = world()  # first, since it limits the threads of what is imported next

    import shutil

    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.cli.display import follow
    from nudgepf_workbench.comparing import comparison, files, table
    from nudgepf_workbench.launching.failure import failing_together
    from nudgepf_workbench.running.keeping import keeping_in

    with failing_together(comm):
        keeping = keeping_in(out, experiment, **flags)
        plan = comparison.Comparison(
            experiment, filters, settings, seeds, Registry(), comm, ranks_per_particle
        )
        work = partial(plan.carry_out, keeping, stop)
        rows = follow(work, shown=plan.ranks.is_root)
    if rows is None:
        return
    if plan.ranks.is_root:
        click.echo(table.render(rows, shutil.get_terminal_size().columns))
        if out is not None:
            click.echo(f"The runs are in {out}, with the table as {' and '.join(files.TABLES)}.")
    if failures := comparison.failures(rows):
        raise NudgepfError(failures)
