"""`nudgepf run`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from nudgepf_workbench.cli import options
from nudgepf_workbench.launching.launch import world


@click.command("run", short_help="Filter the readings of an experiment file or a preset.")
@click.argument("experiment")
@options.settings
@click.option("--out", type=options.FOLDER, help="Folder for the results.  [default: runs/NAME]")
@click.option("--resume", is_flag=True, help="Go on from the folder's last checkpoint.")
@options.overwrite
@options.accept_model_change
@options.ranks_per_particle
def command(
    experiment: str,
    settings: dict[str, Any],
    out: Path | None,
    ranks_per_particle: int,
    **flags: bool,
) -> None:
    """Filter the readings of EXPERIMENT: a TOML file, or a preset such as sks-demo."""
    stop = click.get_current_context().obj
    comm = world()  # first, since it limits the threads of what is imported next

    from nudgepf.plugins.registry import Registry
    from nudgepf_workbench.cli.display import follow, follow_steps, show_sources, show_summary
    from nudgepf_workbench.experiment.experiment import Experiment
    from nudgepf_workbench.launching.failure import failing_together
    from nudgepf_workbench.launching.ranks import Ranks
    from nudgepf_workbench.running.driver import execute
    from nudgepf_workbench.running.keeping import keeping_in
    from nudgepf_workbench.running.run import Run

    with failing_together(comm):
        registry, ranks = Registry(), Ranks(comm, ranks_per_particle)
        loaded = Experiment.load(experiment, settings, registry)
        keeping = keeping_in(out or ".", experiment, **flags)
        assert keeping is not None
        if out is None:
            keeping = keeping.in_default_folder(loaded.name, ranks)
        with ranks.sharing_cores():
            job = follow_steps(lambda _: Run(loaded, registry, ranks), shown=ranks.is_root)
            assert job is not None
            if ranks.is_root:
                show_sources(job)
            summary = follow(partial(execute, job, keeping, stop), shown=ranks.is_root)
    if summary is not None and ranks.is_root:
        show_summary(summary, keeping.folder)
