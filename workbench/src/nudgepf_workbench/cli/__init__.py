"""The `nudgepf` command. Each subcommand is the `command` of a module here, loaded on demand."""

import sys
import time
import warnings
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import click

from nudgepf import __version__
from nudgepf.errors import NudgepfWarning, describe, suggestion
from nudgepf_workbench.launching.launch import LaunchError, launched
from nudgepf_workbench.running.stopping import StopRequest

# As a user meets them. A command that is not named here is listed after these.
_ORDER = "run", "preview", "compare", "fit", "simulate", "report", "init", "plugins", "new-model"
_SHARED_CODE = "display", "options", "verdicts"
_PARALLEL = "run", "compare", "fit"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        found = {module.name.replace("_", "-") for module in iter_modules(__path__)}
        others = found.difference(_ORDER, _SHARED_CODE)
        return [*(name for name in _ORDER if name in found), *sorted(others)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        names = self.list_commands(ctx)
        if args[0] not in names and not args[0].startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"No such command '{args[0]}'. {suggestion(args[0], names)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                _show_our_warnings_plainly()
                return super().invoke(ctx)
        except (click.exceptions.Exit, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if launched().rank != (error.speaker if isinstance(error, LaunchError) else 0):
                # One rank speaks, and the launcher must not end it before it has.
                time.sleep(1)
                sys.exit(1)
            if isinstance(error, click.ClickException):
                raise
            raise click.ClickException(describe(error)) from error


def _show_our_warnings_plainly() -> None:
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, NudgepfWarning):
            usual(message, category, *place, **more)
        elif launched().rank == 0:
            print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = show


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="nudgepf")
@click.pass_context
def main(context: click.Context) -> None:
    """Particle filters for stochastic PDEs. To begin, try: nudgepf run sks-demo"""
    launch = launched()
    if context.invoked_subcommand in _PARALLEL:
        context.obj = StopRequest()
        context.with_resource(context.obj.setting_up())
    elif launch.least > 1:
        if not launch.by_srun:
            raise LaunchError(f"Run `nudgepf {context.invoked_subcommand}` without mpiexec.")
        # srun starts a task for each core of the job unless told otherwise. One is enough.
        if launch.rank:
            context.exit()
