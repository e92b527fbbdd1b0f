"""Where the project's own components come from, to tell users what they need to install."""

_FIREDRAKE = {
    "sks-firedrake": "sks-firedrake",
    "sks-firedrake-demo": "sks-firedrake",
    "vorticity-firedrake": "vorticity-firedrake",
    "vorticity-demo": "vorticity-firedrake",
}
_FOLDERS = {
    "model": {
        "models/linear-sde": ["linear-sde"],
        "models/sks": ["sks"],
        "models/lorenz": ["lorenz-63", "lorenz-96"],
    },
    "preset": {
        "models/linear-sde": ["linear-sde-paper", "nile"],
        "models/sks": ["sks-demo", "sks-paper"],
        "models/lorenz": ["lorenz-63", "lorenz-63-noisy", "lorenz-96"],
    },
    "filter": {
        f"filters/{name}": [name]
        for name in ("bootstrap", "temper-jitter", "nudge", "guided", "etkf")
    },
    "optimiser": {f"optimisers/{name}": [name] for name in ("lbfgs", "gauss-newton", "scipy")},
    "resampler": {"resamplers/resampling": ["systematic", "stratified", "residual", "multinomial"]},
}


def how_to_install(kind: str, name: str) -> str | None:
    """What to do to get a component that is not installed, if it is one of the project's."""
    if kind in ("model", "preset") and name in _FIREDRAKE:
        return (
            f"It comes with nudgepf-{_FIREDRAKE[name]} and needs Firedrake. In a clone of nudgepf, "
            "run `make firedrake` to set up both in .venv-firedrake; see docs/firedrake-models.md."
        )
    for folder, names in _FOLDERS[kind].items():
        if name in names:
            distribution = "nudgepf-" + folder.split("/")[1]
            return (
                f"Install {distribution}: in a clone of nudgepf, run `make dist`, then "
                f"`pip install --find-links dist {distribution}`."
            )
    return None
