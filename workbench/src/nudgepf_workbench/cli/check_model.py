"""`nudgepf check-model`."""

import textwrap
from typing import Any

import click

from nudgepf_workbench.cli import options

_COLOURS = {"passed": "green", "skipped": None, "warning": "yellow", "failed": "red"}


@click.command("check-model", short_help="Test a model against the contract.")
@click.argument("name")
@options.settings
@click.option(
    "--steps",
    type=click.IntRange(min=2),
    default=4,
    show_default=True,
    help="Steps in the window that is tried.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=1e-6,
    show_default=True,
    help="Relative difference allowed between two ways to one answer.",
)
def command(name: str, settings: dict[str, Any], steps: int, tolerance: float) -> None:
    """Test the installed model NAME against the contract, and say what to mend.

    Give its parameters as --set dt=0.01 or --set model.dt=0.01.
    """
    from nudgepf.errors import NudgepfError
    from nudgepf.plugins.registry import Registry
    from nudgepf.testing.model_checks import examine_model

    registry = Registry()
    values = {key.removeprefix("model."): value for key, value in settings.items()}
    model = registry.build("model", name, registry.validate("model", name, values))
    failed = []
    for verdict in examine_model(model, steps, tolerance):
        status = click.style(f"{verdict.status:<8}", fg=_COLOURS[verdict.status])
        click.echo(f"{status} {verdict.check}")
        for line in textwrap.wrap(
            verdict.message, 88, break_long_words=False, break_on_hyphens=False
        ):
            click.echo(f"{'':<11}{line}")
        if verdict.status == "failed":
            failed.append(verdict.check)
    if failed:
        raise NudgepfError(f"The model '{name}' breaks the contract. Start with '{failed[0]}'.")
    click.echo(f"The model '{name}' keeps the contract.")
