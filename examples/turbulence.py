"""Local filters against `etkf` on two-dimensional turbulence: the preset `vorticity-turbulent`.

Run `python examples/turbulence.py` in Firedrake's environment. It takes about a quarter of an hour,
and prints a Markdown table and the flow's count of unstable directions. The runs are kept in
`--out`, so that it carries on if it is stopped, and turbulence_picture.py can draw one.
"""

import tomllib
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

import nudgepf

PRESET = "vorticity-turbulent"
USUAL_FOLDER = Path("runs", "turbulence")
FILTERS: dict[str, dict[str, Any]] = {
    "local-guided": {},
    "letkf": {"filter.name": "letkf", "filter.radius": 1.0},
    "etkf": {"filter.name": "etkf"},
    "etkf-inflated": {"filter.name": "etkf", "filter.inflation": 1.3},
    "free": {"filter.name": "etkf", "observations.assimilate": False},
}


def vorticity(name: str, twin: int, out: Path) -> xr.Dataset:
    """One run's mean, variance and truth of ω, which is the first half of the state."""
    folder = out / f"{name}-{twin}"
    if not (folder / "summary.json").exists():
        with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
            settings = FILTERS[name] | {"seed": twin, "twin.seed": twin}
            nudgepf.run(PRESET, settings, out=folder, overwrite=True)
    results = xr.load_dataset(folder / "results.nc", engine="h5netcdf")
    return results[["mean", "variance", "truth"]].isel(state=slice(results.sizes["state"] // 2))


def error_and_spread(run: xr.Dataset) -> tuple[float, float]:
    """Over the second half of the windows, when the common start is forgotten."""
    late = run.isel(time=slice(run.sizes["time"] // 2, None))
    squares = (late["mean"] - late.truth) ** 2, late.variance
    error, spread = (float(np.sqrt(each.mean("state")).mean()) for each in squares)
    return error, spread


def lyapunov_exponents(count: int = 40, windows: int = 30, steps: int = 8) -> nudgepf.Array:
    """From nearby runs that share their noise. The first third only lines the directions up."""
    preset = files("nudgepf_vorticity_firedrake") / "presets" / f"{PRESET}.toml"
    parameters = tomllib.loads(preset.read_text(encoding="utf-8"))["model"]
    model, gap = nudgepf.create("model", parameters.pop("name"), **parameters), 1e-6
    draws = nudgepf.Draws(1, 1)
    kicks = gap * nudgepf.Draws(2, count + 1).normal(1, model.noise_size)
    runs = model.advance(model.sample_prior(draws).repeat(count + 1, axis=0), kicks)
    growths = []
    for _ in range(windows + 1):
        directions, sizes = np.linalg.qr((runs[1:] - runs[0]).T)
        growths.append(np.log(np.abs(sizes.diagonal()) / gap))
        runs[1:] = runs[0] + gap * directions.T
        runs = model.advance(runs, draws.normal(steps, model.noise_size).repeat(count + 1, axis=0))
    return np.mean(growths[1 + windows // 3 :], axis=0) / (steps * model.dt)


@click.command(help=__doc__)
@click.option("--twins", default=3, type=click.IntRange(1), show_default=True)
@click.option("--out", default=USUAL_FOLDER, type=click.Path(path_type=Path), show_default=True)
def main(twins: int, out: Path) -> None:
    print("| Twin |", " | ".join(FILTERS), "|\n|---" + "|--:" * len(FILTERS) + "|")
    for twin in range(1, twins + 1):
        scores = (error_and_spread(vorticity(name, twin, out)) for name in FILTERS)
        cells = [f"{error:.2f} ({spread:.2f})" for error, spread in scores]
        print(f"| {twin} |", " | ".join(cells), "|", flush=True)
    exponents = lyapunov_exponents()
    print(
        f"\n{np.sum(exponents > 0)} of the first {len(exponents)} Lyapunov exponents are "
        f"positive. They run from {exponents.max():.2f} to {exponents.min():.2f}."
    )


if __name__ == "__main__":
    main()
