"""`nudgepf simulate`."""

from pathlib import Path
from typing import Any

import click

from nudgepf_workbench.cli import options


@click.command("simulate", short_help="Write a twin experiment's truth and readings as CSV.")
@click.argument("experiment")
@options.settings
@click.option("--out", type=options.FOLDER, required=True, help="Folder for the files.")
@options.overwrite
def command(experiment: str, settings: dict[str, Any], out: Path, overwrite: bool) -> None:
    """Simulate the [twin] of EXPERIMENT, and write its readings, truth and start as CSV."""
    from nudgepf_workbench.running.simulate import FILES, simulate

    simulate(experiment, settings, out=out, overwrite=overwrite)
    click.echo(f"Wrote {', '.join(FILES)} to {out}")
