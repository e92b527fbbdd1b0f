"""`nudgepf plugins`."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from nudgepf.plugins.registry import Offer, Registry


@click.command("plugins", short_help="List what is installed, or one component's parameters.")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the installed components and presets. With NAME, show that one's parameters."""
    from nudgepf.plugins.registry import Registry

    registry = Registry()
    if name is None:
        _list_all(registry)
        return
    for kind, offer in _find(registry, name):
        _describe(kind, offer, registry)


def _list_all(registry: Registry) -> None:
    from nudgepf.errors import NudgepfError
    from nudgepf.plugins.registry import KINDS

    problems = [f"The plugin {who} is not loaded: {why}" for who, why in registry.broken.items()]
    for kind in KINDS:
        click.secho(f"{kind.title()}s", bold=True)
        for offer in registry.offers(kind):
            click.echo(f"  {offer.item.name:<20} {offer.item.summary}")
            try:
                registry.offer(kind, offer.item.name)
            except NudgepfError as clash:
                problems.append(str(clash))
    click.echo("\nFor one component's parameters: nudgepf plugins NAME")
    for problem in dict.fromkeys(problems):
        click.echo(f"Warning: {problem}", err=True)


def _find(registry: Registry, name: str) -> list[tuple[str, Offer]]:
    from nudgepf.errors import NudgepfError, suggestion
    from nudgepf.plugins.catalogue import how_to_install
    from nudgepf.plugins.registry import KINDS

    everything = [(kind, offer) for kind in KINDS for offer in registry.offers(kind)]
    if found := [(kind, offer) for kind, offer in everything if offer.item.name == name]:
        return found
    advice = next(filter(None, (how_to_install(kind, name) for kind in KINDS)), None)
    advice = advice or suggestion(name, {offer.item.name for _, offer in everything})
    raise NudgepfError(f"Nothing called '{name}' is installed. {advice}")


def _describe(kind: str, offer: Offer, registry: Registry) -> None:
    from nudgepf.plugins.component import Preset
    from nudgepf_workbench.describing import describe_parameters

    item, version = offer.item, registry.versions.get(offer.distribution, "")
    click.echo(f"{click.style(item.name, bold=True)}: {kind} from {offer.distribution} {version}")
    click.echo(f"{item.summary}\n")
    if isinstance(item, Preset):
        click.echo(f"To see its settings: nudgepf init {item.name}")
        return
    entries = describe_parameters(item.parameters)
    for entry in entries:
        click.echo(f"  {click.style(entry.name, bold=True)} = {entry.default}  ({entry.takes})")
        click.echo(textwrap.indent(textwrap.fill(entry.meaning, 90), " " * 6))
    if not entries:
        click.echo("It has no parameters.")
