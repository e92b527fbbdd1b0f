"""Standard deviations beside the readings, and the series that drive a model."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError, NudgepfWarning
from nudgepf_workbench.readers import InputOptions, read_inputs

NA = np.nan
TEXT = "time,a,sd_a,b,sd_b\n2,3,0.3,,\n1,1,0.1,2,0.2\n"


def test_standard_deviations_are_not_sensors_and_follow_their_rows(series):
    found = series(TEXT, dt=1, sd=["sd_a", 5])
    assert found.names == ["a", "b"]
    assert_array_equal(found.sd, [[0.1, 0.2], [0.3, NA]])
    assert found.place(0, 1).endswith("data.csv, row 3, column 4 ('b')")


@pytest.mark.parametrize("cell", ["", "0", "-1", "inf", "1e-200"])
def test_a_reading_needs_a_positive_one(series, cell):
    with pytest.raises(NudgepfError, match=r"row 2, column 3 \('sd_a'\): the standard deviation"):
        series(TEXT.replace("0.3", cell), dt=1, sd=["sd_a", "sd_b"])


def test_there_is_one_for_each_sensor(series):
    with pytest.raises(NudgepfError, match="gives 1 column for 2 columns"):
        series(TEXT, dt=1, columns=["a", "b"], sd=["sd_a"])
    with pytest.raises(NudgepfError, match=r"'sd_a'.*read as an error"):
        series(TEXT, dt=1, columns=["a", "sd_a"], sd=["sd_a", "sd_b"])


def test_in_netcdf_they_may_be_one_variable(series, tmp_path):
    y, across = np.array([[1.0, 2.0], [3.0, 4.0]]), ("time", "sensor")
    data = {"time": [1, 2], "sensor": ["n", "s"], "y": (across, y), "error": (across, y / 8)}
    xr.Dataset(data).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    for columns in (None, ["s", "n"]):
        found = series(tmp_path / "x.nc", dt=1, sd=["error"], columns=columns)
        assert_array_equal(found.sd, found.values / 8)


@pytest.fixture
def inputs(save, registry):
    def inputs(text, start, unit=None, **options):
        settings = InputOptions(**options)
        return read_inputs(
            save(text), settings, start_time=start, time_unit=unit, registry=registry
        )

    return inputs


def test_inputs_are_on_the_runs_clock_and_may_be_off_its_grid(inputs):
    text = "date,rain,pet\n2024-01-01 01:00,1,\n2024-01-10 07:00,2,3\n"
    found = inputs(text, datetime(2024, 1, 10), "day", time_zone="+01:00")
    assert (found.times.tolist(), found.names) == ([-9, 0.25], ["rain", "pet"])
    assert_array_equal(found.values, [[1, NA], [2, 3]])
    assert found.place(0, 1).endswith("row 2, column 3 ('pet')")
    assert inputs("t,rain\n1870.5,1\n1872,2\n", 1871.0).times.tolist() == [1870.5, 1872]


@pytest.mark.parametrize(
    ("time", "start"), [("2024-01-01", 0.0), ("2024-01-01", None), ("5", datetime(2024, 1, 1))]
)
def test_inputs_and_readings_both_have_dates_or_neither(inputs, time, start):
    with pytest.raises(NudgepfError, match="but the run's start is"):
        inputs(f"time,rain\n{time},1\n", start, "day")


@pytest.mark.filterwarnings("error::nudgepf.NudgepfWarning")
def test_an_undeclared_fill_among_the_inputs_is_pointed_out(save, registry):
    def read(text, **options):
        clock = {"start_time": 0.0, "time_unit": None}
        read_inputs(save(text), InputOptions(**options), **clock, registry=registry)

    text = "time,pressure,rain\n0,999,0\n1,1004,-999\n2,1001,31\n"
    with pytest.warns(NudgepfWarning, match=r"row 3, column 3 \('rain'\).*inputs.fill_value"):
        read(text)
    read(text, fill_value=-999)
