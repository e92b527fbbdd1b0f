"""Files as people have them, from the command line to the results."""

from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import nudgepf
from nudgepf_workbench.cli import main

EXPERIMENT = """# Pegel Süd
[model]
name = "linear-sde"
drift = [[1.0, 0.0], [0.5, 1.0]]
dt = 0.5
[filter]
name = "bootstrap"
[ensemble]
size = 50
file = "start"
[truth]
file = "truth"
[observations]
file = "readings"
variance = 1.0
"""
DAYS = [0, 1, 4]
DATES = [date(2024, 2, 27) + timedelta(day) for day in DAYS]
READINGS = np.array([[np.nan, 0.5], [np.nan, np.nan], [-0.25, 1.5]])
TRUTH = np.array([[0.5, 0.25], [0.75, -0.5], [0.0, 1.0]])


def run(folder, files, settings="", encoding="utf-8"):
    for name, text in {"run.toml": EXPERIMENT + settings, **files}.items():
        (folder / name).write_text(text, encoding=encoding)
    return CliRunner().invoke(main, ["run", str(folder / "run.toml"), "--out", str(folder / "out")])


def table(header, times, values):
    rows = [f"{time},{a},{b}" for time, (a, b) in zip(times, values, strict=True)]
    return "\n".join([header, *rows, ""])


CLEAN = {
    "start": "0.5,0.25\n",
    "readings": table("time,a,b", DAYS, READINGS),
    "truth": table("time,x0,x1", DAYS, TRUTH),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    result = run(folder, CLEAN)
    assert result.exit_code == 0, result.output
    return xr.load_dataset(folder / "out/results.nc")


def assert_same_results(folder, clean):
    results = xr.load_dataset(folder / "out/results.nc")
    for name in ("mean", "variance", "log_evidence", "state_rmse"):
        assert_array_equal(results[name], clean[name])
    return results


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_spreadsheets_export_with_dates(tmp_path, clean, encoding):
    days = [day.strftime("%d/%m/%Y") for day in DATES]
    files = {
        "start": "x0,x1\n0.5,0.25\n",
        "readings": "Pegel\n" + table("Datum,Süd,Nord", days, READINGS[:, ::-1]).replace("nan", ""),
        "truth": table("Datum,x0,x1", days, TRUTH),
    }
    files = {name: text.replace(",", ";").replace(".", ",") for name, text in files.items()}
    result = run(tmp_path, files, 'time_unit = "day"\ncolumns = ["nord", "süd"]', encoding)
    assert result.exit_code == 0, result.output
    assert_same_results(tmp_path, clean)


def test_netcdf_throughout(tmp_path, clean):
    time = np.array(DATES, "M8[s]")
    for name, data in {
        "start": {"u": ("state", TRUTH[0])},
        "readings": {"time": time, "y": (("sensor", "time"), READINGS.T)},
        "truth": {"time": time, "u": (("time", "state"), TRUTH)},
    }.items():
        xr.Dataset(data).to_netcdf(tmp_path / name, engine="h5netcdf")
    result = run(tmp_path, {}, 'time_unit = "day"')
    assert result.exit_code == 0, result.output
    assert_same_results(tmp_path, clean)


def test_a_mistake_stops_the_run_before_anything_is_written(tmp_path):
    result = run(tmp_path, CLEAN | {"truth": CLEAN["truth"].replace("0.75", "O.75")})
    assert result.exit_code == 1
    assert "row 3, column 2 ('x0')" in " ".join(result.output.split())
    assert not (tmp_path / "out").exists()


def test_a_run_starts_from_anothers_results_only_if_they_are_unweighted(tmp_path):
    small = {"ensemble.size": 2000}
    nudgepf.run("nile", small | {"observations.assimilate": False}, out=tmp_path / "free")
    nudgepf.run("nile", small, out=tmp_path / "weighted")
    summary = nudgepf.run("nile", small | {"ensemble.file": str(tmp_path / "free/results.nc")})
    assert summary["windows"] == 99
    with pytest.raises(nudgepf.NudgepfError, match="unequal weights"):
        nudgepf.run("nile", small | {"ensemble.file": str(tmp_path / "weighted/results.nc")})
