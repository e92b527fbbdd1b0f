"""Showing what a conformance check found."""

import textwrap
from collections.abc import Iterable

import click

from nudgepf.errors import NudgepfError
from nudgepf.testing.verdicts import Verdict

_COLOURS = {"passed": "green", "skipped": None, "warning": "yellow", "failed": "red"}


def show_verdicts(kind: str, name: str, verdicts: Iterable[Verdict]) -> None:
    failed = []
    for verdict in verdicts:
        status = click.style(f"{verdict.status:<8}", fg=_COLOURS[verdict.status])
        click.echo(f"{status} {verdict.check}")
        for line in textwrap.wrap(
            verdict.message, 88, break_long_words=False, break_on_hyphens=False
        ):
            click.echo(f"{'':<11}{line}")
        if verdict.status == "failed":
            failed.append(verdict.check)
    if failed:
        raise NudgepfError(f"The {kind} '{name}' breaks the contract. Start with '{failed[0]}'.")
    click.echo(f"The {kind} '{name}' keeps the contract.")
