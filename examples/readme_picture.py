"""Draw the README's picture: python examples/readme_picture.py [FILE]

One chaotic truth is followed twice from the same start, without and with its noisy readings.
It needs xarray. The picture goes to docs/images/overview.png unless FILE is given.
"""

import io
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import nudgepf

WINDOWS, SENSOR = 80, 5
ORANGE, BLUE = "#D55E00", "#0072B2"
STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
}


def results(assimilate: bool) -> xr.Dataset:
    settings = {"twin.windows": WINDOWS, "observations.assimilate": assimilate}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", nudgepf.NudgepfWarning)
        nudgepf.run("sks-demo", settings, out=folder)
        return xr.load_dataset(Path(folder, "results.nc"), engine="h5netcdf")


def draw(axes: Axes, x: xr.DataArray, values: list[xr.DataArray], colour: str) -> None:
    mean, variance, truth = values
    reach, label = 2 * np.sqrt(variance), "± 2 standard deviations"
    axes.fill_between(x, mean - reach, mean + reach, color=colour, alpha=0.28, lw=0, label=label)
    axes.plot(x, mean, color=colour, linewidth=1.6, label="mean of the particles")
    axes.plot(x, truth, color="black", linewidth=0.9, label="truth")


def draw_run(panels: list[Axes], run: xr.Dataset, filtered: bool) -> None:
    over_time, in_space = panels
    sensor, last = run.isel(sensor=SENSOR), run.isel(time=-1)
    colour = BLUE if filtered else ORANGE
    at_sensor = [sensor.observed_mean, sensor.observed_variance, sensor.truth_observed]
    draw(over_time, run.time, at_sensor, colour)
    draw(in_space, run.position[:, 0], [last["mean"], last.variance, last.truth], colour)
    if filtered:
        dots: dict[str, Any] = {"color": "#444444", "s": 9, "linewidths": 0, "zorder": 3}
        over_time.scatter(run.time, sensor.observation, label="noisy readings", **dots)
        in_space.scatter(run.sensor_position[:, 0], last.observation, **dots)
    over_time.set_ylabel("u")


def picture() -> Figure:
    free, filtered = results(assimilate=False), results(assimilate=True)
    figure = Figure(figsize=(9.6, 4.9), layout="constrained")
    top, bottom = figure.subplots(2, 2, sharex="col", sharey=True, width_ratios=[2.1, 1])
    draw_run(top, free, filtered=False)
    draw_run(bottom, filtered, filtered=True)
    particles, sensors = filtered.sizes["particle"], filtered.sizes["sensor"]
    top[0].set_title(
        f"Left alone, {particles} particles lose a chaotic stochastic PDE", weight="bold"
    )
    bottom[0].set_title(f"Filtered with {sensors} noisy sensors, they follow it", weight="bold")
    for axes in (top[1], bottom[1]):
        axes.set_title(f"The whole field at time {float(free.time[-1]):g}")
    place = float(free.sensor_position[SENSOR, 0])
    bottom[0].set_xlabel(f"time, at the sensor at x = {place:g}")
    bottom[1].set_xlabel("x")
    entries = bottom[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def main(path: Path) -> None:
    stream = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        picture().savefig(stream, format="png", dpi=170)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(stream).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    usual = Path(__file__).parent.parent / "docs" / "images" / "overview.png"
    main(Path(sys.argv[1]) if sys.argv[1:] else usual)
