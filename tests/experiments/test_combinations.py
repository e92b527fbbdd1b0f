"""Models in one file, with dates, inputs, units and doubts, through each command."""

import warnings
from pathlib import Path

import pytest
import xarray as xr

import nudgepf
from support.commands import fails, results, settings, succeeds, summary

MODEL = """
from pathlib import Path
import numpy as np
import nudgepf

def model({arguments}):
    def step(state, noise, inputs):
        return 0.5 * state + {forcing} * inputs["sun"] + noise
    return nudgepf.model_from_step(
        step, dt=1.0, state_size=2, noise_size=2, prior=lambda d: d.normal(2),
        observation_matrix=np.eye(2), sensor_names=["north", "south"],
    )
"""
EXPERIMENT = """
model.name = "lake.py"
filter.name = "etkf"
ensemble.size = 20
inputs.file = "sun.csv"
observations.variance = 4.0
observations.time_unit = "hour"
"""
FILE = {"observations.file": "y.csv"}
TWIN = {"twin.windows": 5, "ensemble.start_time": "2021-10-31T00:00:00"}


@pytest.fixture(autouse=True)
def _a_lake(here):
    write_model()
    Path("e.toml").write_text(EXPERIMENT)
    hours = [f"2021-10-{day}T{hour:02}:00" for day in (30, 31) for hour in range(24)]
    Path("sun.csv").write_text("date,sun\n" + "".join(f"{h},{h[-4]}\n" for h in hours))
    write_readings()


def write_model(arguments="", forcing="1"):
    Path("lake.py").write_text(MODEL.format(arguments=arguments, forcing=forcing))


def write_readings(names="north,south", form="2021-10-30T0{}:00"):
    Path("y.csv").write_text(f"date,{names}\n" + "".join(f"{form.format(h)},1,2\n" for h in "567"))


def preview(**more):
    return succeeds("preview", "e.toml", *settings(FILE | more))


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_twin_has_dates_and_its_files_give_the_same_run(zone):
    zones = {"observations.time_zone": zone, "inputs.time_zone": "UTC"} if zone else {}
    succeeds("simulate", "e.toml", *settings(TWIN | zones), "--out", "s")
    nudgepf.run("e.toml", TWIN | zones, out="twin")
    files = {"observations.file": "s/observations.csv", "truth.file": "s/truth.csv"}
    start = {"ensemble.start_time": TWIN["ensemble.start_time"]}
    nudgepf.run("e.toml", files | start | zones, out="files")
    xr.testing.assert_equal(results("twin"), results("files"))
    first = "2021-10-30T23:00" if zone else "2021-10-31T01:00"
    assert str(results("twin").date.values[0]).startswith(first)


def test_a_twin_says_what_dated_inputs_need_and_what_it_ignores():
    assert "ensemble.start_time to a date" in fails("preview", "e.toml", "--set", "twin.windows=2")
    idle = settings(TWIN | {"observations.columns": "north"})
    assert "observations.columns is for a file" in succeeds("preview", "e.toml", *idle)


def test_simulate_spares_the_file_that_it_reads():
    Path("start.csv").write_text("a,b\n1,2\n3,4\n")
    more = settings(TWIN | {"ensemble.file": "start.csv", "ensemble.size": 2})
    assert "ensemble.file" in fails("simulate", "e.toml", *more, "--out", ".", "--overwrite")
    assert Path("start.csv").read_text().endswith("3,4\n")


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_an_absurd_window_names_its_key(command):
    more = settings({"twin.steps": 10**8, "model.cells": 4000})
    assert "twin.steps" in fails(command, "sks-demo", *more, "--out", "o")


def test_doubts_about_the_files_are_said_once_and_kept_by_every_run():
    write_readings("south,north")
    doubt = "go to the model in that order"
    rows = "--filters", "etkf,bootstrap", "--seeds", "2"
    assert succeeds("compare", "e.toml", *settings(FILE), *rows, "--out", "c").count(doubt) == 1
    with warnings.catch_warnings(action="ignore"):
        unheard = nudgepf.run("e.toml", FILE)
    for kept in summary("c/bootstrap/seed-1"), unheard:
        assert kept["warnings"][0]["kind"] == "set-up"
        assert doubt in kept["warnings"][0]["message"]
    assert "Warning" not in preview(**{"observations.columns": '["north","south"]'})


def test_a_snapshot_past_the_end_is_not_dropped_in_silence():
    assert "ends with window 3" in preview(**{"output.snapshots": "[3,4]"})


@pytest.mark.parametrize(
    ("zone", "is_doubted"), [("+02:00", True), (" CEST", True), ("+00:00", False), ("", False)]
)
def test_inputs_with_no_zone_are_doubted_beside_local_readings(zone, is_doubted):
    write_readings(form="2021-10-30 0{}:00" + zone)
    assert ("Set inputs.time_zone" in preview()) == is_doubted
    assert "Warning" not in preview(**{"inputs.time_zone": "UTC"})


def test_inputs_need_not_have_the_readings_form_of_date():
    write_readings(form="30/10/21 0{}h")
    assert "48 rows from 2021-10-30" in preview(**{"observations.date_format": "%d/%m/%y %Hh"})


def test_seconds_since_1970_are_named_and_read():
    Path("y.csv").write_text("stamp,north,south\n1635570000,1,2\n1635573600,1,2\n")
    assert 'date_format = "unix"' in fails("preview", "e.toml", *settings(FILE))
    assert "2021-10-30T05:00:00 to 2021-10-30T06" in preview(**{"observations.date_format": "unix"})


def test_units_come_from_netcdf_unless_they_are_set():
    time = ("time", [5, 6, 7], {"units": "hours since 2021-10-30"})
    given = {"north": "K", "south": "1", "sun": "W m-2"}
    columns = {name: ("time", [1.0, 2, 3], {"units": unit}) for name, unit in given.items()}
    xr.Dataset(columns, {"time": time}).to_netcdf("y.nc", engine="h5netcdf")
    files = {"observations.file": "y.nc", "observations.columns": ["north", "south"]}
    files |= {"inputs.file": "y.nc", "inputs.columns": ["sun"]}
    nudgepf.run("e.toml", files, out="a")
    nudgepf.run("e.toml", files | {"observations.units": "m"}, out="b")
    assert list(results("a").sensor_unit) == ["K", ""]
    assert list(results("a").input_unit) == ["W m-2"]
    assert list(results("b").sensor_unit) == ["m", "m"]


def test_a_gaussian_row_can_stand_beside_a_likelihood():
    errors = 'likelihood = { name = "student-t", scale = 2.0, degrees = 4 }'
    Path("t.toml").write_text(EXPERIMENT.replace("observations.variance = 4.0", errors))
    rows = nudgepf.compare("t.toml", "bootstrap,etkf:observations.variance=4", FILE)
    assert rows[1]["log_evidence"] == nudgepf.run("e.toml", FILE)["log_evidence"]


def test_arguments_may_be_arrays_functions_and_numpy_numbers():
    write_model(forcing="np.array([0.25, 0.5])")
    expected = nudgepf.run("e.toml", FILE)["log_evidence"]
    arguments = "a=np.ones(2), b: np.ndarray = None, f=np.abs, c=np.float64(-0.25), d=np.int64(1)"
    write_model(arguments, forcing="f(c * d) * a * (b / b)")
    more = FILE | {"model.a": [1, 2], "model.b": [1, 1]}
    for _ in range(2):
        found = nudgepf.run("e.toml", more, out="o", resume=True)
        assert found["log_evidence"] == expected
    assert "model.a" in fails("preview", "e.toml", *settings(more | {"model.a": "[[1],[1,2]]"}))


def test_check_model_finds_a_default_path_beside_the_file():
    write_model("gain=Path('gain.txt')", forcing="float(gain.read_text())")
    Path("far").mkdir()
    Path("lake.py").rename("far/lake.py")
    Path("far/gain.txt").write_text("2")
    assert "keeps the contract" in succeeds("check-model", "far/lake.py")
