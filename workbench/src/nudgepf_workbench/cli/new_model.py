"""`nudgepf new-model`."""

from pathlib import Path

import click

from nudgepf.errors import NudgepfError

_WHERE = {
    "numpy": " Try it:",
    "firedrake": " In the environment that has Firedrake, try it:",
    "jax": " It needs the JAX toolkit: in a clone of nudgepf, `pip install ./plugins/models/jax`."
    "\nThen try it:",
}


@click.command("new-model", short_help="Start a plugin package for a model.")
@click.argument("name")
@click.option("--firedrake", is_flag=True, help="Start from a Firedrake weak form, not from NumPy.")
@click.option("--jax", is_flag=True, help="Start from a JAX step, which needs no adjoint.")
def command(name: str, firedrake: bool, jax: bool) -> None:
    """Start a plugin package for a model called NAME.

    It is written in a new folder here, and works as it stands.
    """
    from nudgepf_workbench.authoring.scaffold import preset_of, write_package

    if firedrake and jax:
        raise NudgepfError("Give --firedrake or --jax, not both.")
    form = "firedrake" if firedrake else "jax" if jax else "numpy"
    folder, where = write_package(name, Path(), form), _WHERE[form]
    click.echo(
        f"Wrote {folder}/.{where}\n\n"
        f"    pip install -e ./{name}\n"
        f"    nudgepf check-model {name}\n"
        f"    nudgepf run {preset_of(name)}\n\n"
        f"Then put your own equation in {next(folder.glob('src/*/model.py'))}."
    )
