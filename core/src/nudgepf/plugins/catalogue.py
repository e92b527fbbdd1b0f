"""Telling users what to install for one of the project's own components."""

from nudgepf.plugins.homes import HOMES


def how_to_install(kind: str, name: str) -> str | None:
    """What to do to get a component that is not installed, if it is one of the project's."""
    if (folder := HOMES.get(kind, {}).get(name)) is None:
        return None
    if folder.endswith("firedrake"):
        return (
            f"It comes with nudgepf-{folder} and needs Firedrake. In a clone of nudgepf, "
            "run `make firedrake` to set up both in .venv-firedrake; see docs/firedrake-models.md."
        )
    return (
        f"Install nudgepf-{folder}: in a clone of nudgepf, run `make dist`, then "
        f"`pip install --find-links dist nudgepf-{folder}`."
    )
