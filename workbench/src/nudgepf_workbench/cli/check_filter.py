"""`nudgepf check-filter`."""

from typing import Any

import click

from nudgepf_workbench.cli import options


@click.command("check-filter", short_help="Test a filter against the contract.")
@click.argument("name")
@options.settings
def command(name: str, settings: dict[str, Any]) -> None:
    """Test the installed filter NAME on a linear model, and say what to mend.

    Give its parameters as --set threshold=1 or --set filter.threshold=1.
    """
    from nudgepf.plugins.registry import Registry
    from nudgepf.testing.filter_checks import examine_filter
    from nudgepf_workbench.cli.verdicts import show_verdicts

    registry = Registry()
    values = {key.removeprefix("filter."): value for key, value in settings.items()}
    method = registry.build("filter", name, registry.validate("filter", name, values))
    resampler = registry.create("resampler", "systematic")
    show_verdicts("filter", name, examine_filter(method, resampler, "lbfgs"))
