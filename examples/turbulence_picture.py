"""Draw the first twin of turbulence.py at its last window, running what is not yet in `--out`."""

import io
from pathlib import Path

import click
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image
from turbulence import USUAL_FOLDER, vorticity

USUAL_FILE = Path(__file__).parent.parent / "docs" / "images" / "turbulence.png"
SMOOTH = {"interpolation": "bilinear", "interpolation_stage": "data"}


def picture(out: Path) -> Figure:
    runs = {name: vorticity(name, 1, out).isel(time=-1) for name in ("local-guided", "etkf")}
    truth, side = runs["etkf"].truth, round(runs["etkf"].sizes["state"] ** 0.5)
    panels = {"The truth": truth}
    for name, run in runs.items():
        error = float(np.sqrt(((run["mean"] - truth) ** 2).mean()))
        panels[f"{name} mean: error {error:.2f}"] = run["mean"]

    figure, reach = Figure(figsize=(9.6, 3.25), layout="constrained"), float(abs(truth).max())
    colours = {"cmap": colormaps["RdBu_r"].resampled(31), "vmin": -reach, "vmax": reach}
    for axes, (title, field) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        rows = field.values.reshape(side, side).T  # the state is sorted by x first
        drawn = axes.imshow(rows, origin="lower", **colours, **SMOOTH)
        axes.set_title(title, loc="left", size=10.5, weight="bold")
        axes.set(xticks=[], yticks=[])
    figure.colorbar(drawn, ax=figure.axes, label="vorticity", shrink=0.9, pad=0.015)
    return figure


@click.command(help=__doc__)
@click.argument("file", default=USUAL_FILE, type=click.Path(path_type=Path))
@click.option("--out", default=USUAL_FOLDER, type=click.Path(path_type=Path), show_default=True)
def main(file: Path, out: Path) -> None:
    stream = io.BytesIO()
    picture(out).savefig(stream, format="png", dpi=150)
    Image.open(stream).convert("RGB").quantize(256).save(file, optimize=True)


if __name__ == "__main__":
    main()
