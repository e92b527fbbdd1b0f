"""`nudgepf new-model`."""

from pathlib import Path

import click


@click.command("new-model", short_help="Start a plugin package for a model.")
@click.argument("name")
@click.option("--firedrake", is_flag=True, help="Start from a Firedrake weak form, not from NumPy.")
def command(name: str, firedrake: bool) -> None:
    """Start a plugin package for a model called NAME.

    It is written in a new folder here, and works as it stands.
    """
    from nudgepf_workbench.authoring.scaffold import preset_of, write_package

    folder = write_package(name, Path(), "firedrake" if firedrake else "numpy")
    where = " In the environment that has Firedrake, try it:" if firedrake else " Try it:"
    click.echo(
        f"Wrote {folder}/.{where}\n\n"
        f"    pip install -e ./{name}\n"
        f"    nudgepf check-model {name}\n"
        f"    nudgepf run {preset_of(name)}\n\n"
        f"Then put your own equation in {next(folder.glob('src/*/model.py'))}."
    )
