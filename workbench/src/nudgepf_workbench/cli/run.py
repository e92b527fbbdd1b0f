"""`nudgepf run`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from nudgepf_workbench.cli import options


@click.command("run", short_help="Filter the readings of an experiment file or a preset.")
@click.argument("experiment")
@options.settings
@click.option("--out", type=options.FOLDER, help="Folder for the results.  [default: runs/NAME]")
@click.option("--resume", is_flag=True, help="Go on from the folder's last checkpoint.")
@options.overwrite
@options.ranks_per_particle
def command(
    experiment: str,
    settings: dict[str, Any],
    out: Path | None,
    resume: bool,
    overwrite: bool,
    ranks_per_particle: int,
) -> None:
    """Filter the readings of EXPERIMENT: a TOML file, or a preset such as sks-demo."""
    from nudgepf_workbench.launching.launch import world

    comm = world()  # first, since it limits the threads of what is imported next

    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.cli.display import follow, show_summary
    from nudgepf_workbench.experiment.experiment import Experiment
    from nudgepf_workbench.launching.failure import failing_together
    from nudgepf_workbench.launching.ranks import Ranks
    from nudgepf_workbench.running.driver import execute
    from nudgepf_workbench.storage.folder import default_folder

    with failing_together(comm):
        registry, ranks = Registry(), Ranks(comm, ranks_per_particle)
        loaded = Experiment.load(experiment, settings, registry)
        home, again = Path(experiment).parent, resume or overwrite
        out = out or Path(
            ranks.decide(lambda: str(default_folder(loaded.name, home, existing=again)))
        )
        work = partial(execute, loaded, registry, ranks, out, resume=resume, overwrite=overwrite)
        summary = follow(work, shown=ranks.is_root)
    if summary is not None and ranks.is_root:
        show_summary(summary, out)
