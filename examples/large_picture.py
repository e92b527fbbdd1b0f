"""Draw the picture of a large domain: python examples/large_picture.py [FILE]

Two filters follow the twin `sks-long` with twenty particles each. It needs xarray. The picture goes
to docs/images/large-domain.png unless FILE is given.
"""

import io
import sys
import tempfile
import warnings
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import nudgepf

WINDOWS, LIMIT = 120, 20


def results(name: str) -> xr.Dataset:
    settings = {"filter.name": name, "twin.windows": WINDOWS, "output.snapshots": []}
    with tempfile.TemporaryDirectory() as folder:
        with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
            nudgepf.run("sks-long", settings, out=folder)
        return xr.load_dataset(Path(folder, "results.nc"), engine="h5netcdf")


def picture() -> Figure:
    whole, local = results("etkf"), results("local-guided")
    sizes = local.sizes
    title = f"The truth: {sizes['state']:,} unknowns, {sizes['sensor']} noisy sensors"
    fields = {title: local.truth}
    for run, name in (whole, "etkf, one analysis for the whole domain"), (local, "local-guided"):
        error = float(run.state_rmse.mean())
        title = f"Error of {name}, with {sizes['particle']} particles: {error:.1f}"
        fields[title] = run["mean"] - run.truth
    figure = Figure(figsize=(9.6, 5.2), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    extent = 0, float(local.position.max()), 0, float(local.time[-1])
    for axes, (title, field) in zip(panels, fields.items(), strict=True):
        image = axes.imshow(field, "RdBu_r", aspect="auto", origin="lower", extent=extent)
        image.set_clim(-LIMIT, LIMIT)
        axes.set_title(title, loc="left", weight="bold", size=10.5)
        axes.set_ylabel("time")
    panels[-1].set_xlabel("x")
    figure.colorbar(image, ax=panels, label="u", aspect=35, pad=0.015, extend="both")
    return figure


def main(path: Path) -> None:
    stream = io.BytesIO()
    picture().savefig(stream, format="png", dpi=130)
    Image.open(stream).convert("RGB").quantize(128).save(path, optimize=True)


if __name__ == "__main__":
    usual = Path(__file__).parent.parent / "docs" / "images" / "large-domain.png"
    main(Path(sys.argv[1]) if sys.argv[1:] else usual)
