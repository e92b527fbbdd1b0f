"""Options that several commands share."""

from pathlib import Path
from typing import Any

import click


def _parse(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Any]:
    from nudgepf_workbench.experiment.overrides import parse_assignments

    return parse_assignments(texts)


FOLDER = click.Path(file_okay=False, path_type=Path)

settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse,
    help="Change one setting. May be repeated.",
)
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace what an earlier command wrote to the folder."
)
accept_model_change = click.option(
    "--accept-model-change",
    is_flag=True,
    help="With --resume, go on even if the model no longer answers as it did.",
)
ranks_per_particle = click.option(
    "--ranks-per-particle",
    type=int,
    default=1,
    metavar="P",
    help="Under mpiexec, split each particle's mesh over P ranks.",
)
