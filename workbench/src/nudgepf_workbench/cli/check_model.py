"""`nudgepf check-model`."""

from typing import Any

import click

from nudgepf_workbench.cli import options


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
    """Test a model against the contract, and say what to mend.

    NAME is an installed model, a Python file, or an experiment file, whose own parameters and
    inputs are then used. Give other parameters as --set dt=0.01 or --set model.dt=0.01.
    """
    from nudgepf.testing.model_checks import examine_model
    from nudgepf_workbench.authoring.subjects import model_named
    from nudgepf_workbench.cli.verdicts import show_verdicts

    label, model = model_named(name, settings)
    show_verdicts("model", label, examine_model(model, steps, tolerance))
