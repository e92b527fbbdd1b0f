"""Small runs to draw, and ways to see what a report holds without looking at pixels."""

import shutil
import warnings
from contextlib import ExitStack
from html.parser import HTMLParser

import h5py
import numpy as np

import nudgepf
from nudgepf_workbench.reporting import contents, style
from nudgepf_workbench.reporting.stored import StoredRun


def run(experiment, out, settings=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nudgepf.NudgepfWarning)
        nudgepf.run(experiment, settings, out=out, **options)
    return out


def walk(folder, readings, **settings):
    """A scalar random walk, filtered through the text of a CSV file."""
    file = folder.with_name(f"{folder.name}.csv")
    file.write_text(readings, encoding="utf-8")
    experiment = {
        "model": {"name": "linear-sde", "drift": 0.0, "diffusion": 1.0, "dt": 1.0},
        "ensemble": {"size": 40},
        "observations": {"file": str(file), "variance": 0.5},
        "filter": {"name": "bootstrap"},
    }
    return run(experiment, folder, {key.replace("__", "."): v for key, v in settings.items()})


def waves(folder, **settings):
    """A short twin experiment on a line."""
    usual = {
        "twin.windows": 12,
        "ensemble.size": 16,
        "filter.name": "bootstrap",
        "output.snapshots": [4],
    }
    return run("sks-demo", folder, usual | {k.replace("__", "."): v for k, v in settings.items()})


class Scattered(nudgepf.Model):
    """Two smooth fields that wander, at given points. Sensors read some points of the first."""

    dt, noise_size, sensor_count = 0.1, 2, 3

    def __init__(self, points):
        count = len(points)
        self.state_size, self.coordinates = 2 * count, np.concatenate([points, points])
        self.fields = {"depth <b>": np.arange(count), "$u_$": count + np.arange(count)}
        self._read = np.array([0, count // 3, count - 1])
        self.sensor_coordinates = points[self._read]
        x, y = points[:, 0], points[:, -1]
        self._modes = np.stack([np.r_[np.sin(3 * x), y], np.r_[np.cos(4 * y), x * y]])

    def advance(self, state, noise, time=0.0):
        return state + 0.3 * (noise.sum(axis=1)[:, :, None] * self._modes).sum(axis=1)

    def observe(self, state):
        return state[:, self._read]

    def sample_prior(self, draws):
        return self.advance(0.0, 3 * draws.normal(1, 2))


def scattered(folder, points, **settings):
    class Plugin:
        @nudgepf.hookimpl
        def nudgepf_models(self):
            return [nudgepf.Component("scattered", "Two fields.", lambda _: Scattered(points))]

    registry = nudgepf.Registry()
    registry.register(Plugin(), "scattered")
    experiment = {
        "model": {"name": "scattered"},
        "ensemble": {"size": 30},
        "twin": {"windows": 4},
        "observations": {"variance": 0.1},
        "filter": {"name": "bootstrap"},
    }
    changes = {key.replace("__", "."): value for key, value in settings.items()}
    return run(experiment, folder, changes, registry=registry)


def l_shape(count=21):
    """A grid on the unit square, less its upper right quarter."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * 2), axis=-1).reshape(-1, 2)
    return points[points.min(axis=1) < 0.501]


def figures(*folders, windows=(), sensors=(), labels=None):
    """Each figure of the report by name, built but not rendered."""
    labels = labels or [folder.name for folder in folders]
    with ExitStack() as cleanup, style.house_style():
        runs = [
            StoredRun(folder, label, number, cleanup)
            for number, (folder, label) in enumerate(zip(folders, labels, strict=True))
        ]
        return {chart.name: chart.figure for chart in contents.charts(runs, windows, sensors)}


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label() == label)
    return found


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


def enlarged(source, folder, rows, state):
    """A copy of a run whose variables are stretched to these sizes. Most of it is never written."""
    folder.mkdir()
    shutil.copy(source / "summary.json", folder)
    with h5py.File(source / "results.nc") as small, h5py.File(folder / "results.nc", "w") as large:
        sizes = {len(small["time"]): rows, small["mean"].shape[1]: state}
        large.attrs.update({**small.attrs, "windows_with_readings": [rows]})
        large["time"], large["position"] = (
            np.arange(1.0, rows + 1),
            np.arange(float(state))[:, None],
        )
        for name, variable in small.items():
            shape = tuple(sizes.get(length, length) for length in variable.shape)
            if name in large:
                continue
            if shape == variable.shape:
                large[name] = variable[...]
            else:
                large.create_dataset(name, shape, "f8", fillvalue=0.5)
    return folder
