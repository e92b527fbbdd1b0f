"""Quantile bands, inputs, units, smoothing, rejected readings and the forecast's table."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import nudgepf
from nudgepf_workbench.reporting import contents, series, style
from nudgepf_workbench.reporting.forecast_table import forecast_table
from nudgepf_workbench.reporting.stored import StoredRun
from support.commands import results

pytestmark = pytest.mark.filterwarnings("ignore:Window")
LEVELS = [0.05, 0.5, 0.95]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("tank")
    days = np.datetime64("2024-01-01") + np.arange(83)
    rows = [f"{day},{n % 3},{1e6 if n == 70 else 2}" for n, day in enumerate(days)]
    (root / "weather.csv").write_text("\n".join(["date,rain,level", *rows]))
    (root / "level.csv").write_text("\n".join(["date,rain,水位<b>", *rows[:80]]))
    experiment = {
        "model": {"name": "linear-sde", "drift": 0.5, "dt": 1.0, "input_matrix": 1.0},
        "inputs": {"file": root / "weather.csv", "columns": "rain", "units": "mm"},
        "observations": {"file": root / "level.csv", "columns": 3, "time_unit": "day"},
        "filter": {"name": "bootstrap"},
        "forecast": {"windows": 3},
        "output": {"quantiles": LEVELS, "smoothing_lag": 2},
    }
    experiment["observations"] |= {"variance": 1.0, "reject_beyond": 5, "units": "m"}
    nudgepf.run(experiment, out=root / "run")
    return root / "run"


def drawn(folder, name):
    with ExitStack() as cleanup, style.house_style():
        charts = contents.charts([StoredRun(folder, "run", 0, cleanup)], [], [])
        return next(chart.figure.axes for chart in charts if chart.name == name)


def labelled(axes):
    return dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))


def test_a_sensor_has_its_quantiles_its_inputs_and_its_units(folder):
    rain, level = drawn(folder, "forecast-0")
    assert (rain.get_ylabel(), level.get_ylabel()) == ("rain (mm)", "水位<b> (m)")
    assert rain.lines[0].get_xdata()[0] == labelled(level)["ensemble mean"].get_xdata()[0]
    band = labelled(level)["5 % to 95 %"].get_paths()[0].vertices[:, 1]
    assert band.max() == results(folder)["observed_quantile"][-33:, 2].max()
    assert len(labelled(level)["rejected"].get_xdata()) == 1 and level.get_ylim()[1] < 10


def test_the_smoothed_state_is_drawn_beside_the_filtered_one(folder):
    lines, stored = labelled(drawn(folder, "state-0")[0]), results(folder)
    assert (lines["smoothed mean"].get_ydata() == stored["smoothed_mean"][:, 0]).all()
    assert (lines["ensemble mean"].get_ydata() == stored["mean"][:, 0]).all()


def test_the_page_has_the_forecast_and_owns_up_to_a_missing_font(folder):
    with pytest.warns(nudgepf.NudgepfWarning, match="font lacks 位 水"):
        page = Path(nudgepf.report(folder, formats=[])).read_text()
    last = results(folder)["observed_mean"][-1, 0].item()
    assert f'"row">2024-03-23</th><td>水位&lt;b&gt; (m)</td><td>{last:.4g}</td>' in page
    assert "shows as boxes" in page


def test_a_relative_error_does_not_hide_an_outlier(tmp_path):
    (tmp_path / "y.csv").write_text("time,y\n1,10\n2,1000\n")
    (tmp_path / "start.csv").write_text("10\n")
    experiment = {
        "model": {"name": "linear-sde", "drift": 0.0, "diffusion": 0.01, "dt": 1.0},
        "ensemble": {"file": tmp_path / "start.csv"},
        "observations": {"file": tmp_path / "y.csv", "relative_sd": 0.1},
        "filter": {"name": "etkf"},
    }
    nudgepf.run(experiment, out=tmp_path / "run")
    (axes,) = drawn(tmp_path / "run", "innovations")
    assert axes.collections[0].get_offsets()[1, 1] == pytest.approx(990, rel=0.01)


def test_blank_rows_at_the_end_are_a_forecast_and_two_months_have_several_ticks(tmp_path):
    days = np.datetime64("2024-01-01") + np.arange(60)
    rows = [f"{day},{'' if n == 3 or n >= 56 else 1}\n" for n, day in enumerate(days)]
    (tmp_path / "level.csv").write_text("".join(["date,level\n", *rows]))
    experiment = {
        "model": {"name": "linear-sde", "dt": 1.0},
        "observations": {"file": tmp_path / "level.csv", "variance": 1.0, "time_unit": "day"},
        "filter": {"name": "bootstrap"},
    }
    nudgepf.run(experiment, out=tmp_path / "run")
    table = (tmp_path / "run" / "estimates.csv").read_text().splitlines()[1:]
    assert [row.endswith("true") for row in table] == [False] * 56 + [True] * 4
    with ExitStack() as cleanup:
        assert len(list(forecast_table(StoredRun(tmp_path / "run", "", 0, cleanup), [0]))) == 1 + 4
    assert len(drawn(tmp_path / "run", "sensor-0")[0].get_xticks()) >= 4


def test_a_long_run_is_thinned_but_keeps_its_peaks(folder, monkeypatch):
    monkeypatch.setattr(series, "_MOST_WINDOWS", 6)
    drawn_mean = labelled(drawn(folder, "sensor-0")[-1])["ensemble mean"].get_ydata()
    mean = results(folder)["observed_mean"].values
    assert len(drawn_mean) <= 6
    assert (min(drawn_mean), max(drawn_mean)) == (mean.min(), mean.max())
