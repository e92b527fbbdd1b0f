from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from nudgepf import NudgepfError

TIMES = [0.05, 0.1, 0.25]
VALUES = np.array([[1.5, np.nan], [np.nan, np.nan], [3.25, -4.0]])
STATES = np.arange(9.0).reshape(3, 3)


@pytest.fixture(params=["h5netcdf", "scipy"])
def netcdf(request, tmp_path):
    def netcdf(variables, **encoding):
        xr.Dataset(variables).to_netcdf(tmp_path / "x.nc", engine=request.param, encoding=encoding)
        return tmp_path / "x.nc"

    return netcdf


def readings(time=("time", TIMES), **others):
    return {"time": time, "y": (("time", "sensor"), VALUES)} | others


@pytest.mark.parametrize(
    "variables",
    [
        readings(),
        readings(y=(("sensor", "time"), VALUES.T)),
        readings(y=(("time", "depth", "sensor"), VALUES[:, None])),
        readings(time=("time", np.float32(TIMES))),
        readings(("time", TIMES, {"bounds": "edges"}), edges=(("time", "two"), np.ones((3, 2)))),
        {"Time": ("row", TIMES), "a": ("row", VALUES[:, 0]), "b": ("row", VALUES[:, 1])},
    ],
    ids=["plain", "transposed", "one depth", "float32", "bounds", "a variable each"],
)
def test_layouts(series, netcdf, variables):
    result = series(netcdf(variables))
    assert_array_equal(result.steps, [5, 10, 25])
    assert_array_equal(result.values, VALUES)


@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": -999.9, "dtype": "float32"},
        {"_FillValue": None, "missing_value": 1e20, "dtype": "float32"},
        {"_FillValue": -32768, "dtype": "int16", "scale_factor": 0.25, "add_offset": 10.0},
    ],
)
def test_fill_values_and_packing(series, netcdf, encoding):
    assert_allclose(series(netcdf(readings(), y=encoding)).values, VALUES)


@pytest.mark.parametrize(
    ("fill", "attributes", "options"),
    [
        (-999.9, {}, {"fill_value": -999.9}),
        (9.969209968386869e36, {}, {}),
        (-50, {"valid_range": [-10.0, 10.0]}, {}),
    ],
    ids=["declared by the user", "never written", "out of range"],
)
def test_other_marks_of_a_missing_value(series, netcdf, fill, attributes, options):
    y = (("time", "sensor"), np.nan_to_num(VALUES, nan=fill).astype("f4"), attributes)
    path = netcdf(readings(y=y), y={"_FillValue": None})
    assert_array_equal(series(path, **options).values, VALUES)


def test_single_precision_times_far_from_the_start(series, netcdf):
    steps = np.arange(0, 1_000_000, 997)
    path = netcdf({"time": np.float32(steps * 0.01), "y": ("time", steps * 1.0)})
    assert_array_equal(series(path, width=1).steps, steps)


@pytest.mark.parametrize(
    "time",
    [
        np.array(["2024-01-01T06", "2024-01-01T12", "2024-01-02T06"], "M8[s]"),
        ("time", [0.25, 0.5, 1.25], {"units": "days since 2024-1-1 0:0:0"}),
        ("time", [0, 6, 24], {"units": "Hours since 2024-01-01 00:00:00 -6:00"}),
        ["2024-01-01 06:00", "2024-01-01 12:00", "2024-01-02 06:00"],
    ],
)
def test_dates(series, netcdf, time):
    result = series(netcdf(readings(time)), dt=1, time_unit="6 hours")
    assert_array_equal(result.steps, [0, 1, 4])
    assert result.origin == datetime(2024, 1, 1, 6)


def test_durations_are_put_in_the_models_unit(series, netcdf):
    path = netcdf(readings(("time", [12, 24, 48], {"units": "hours"})))
    assert_array_equal(series(path, dt=0.5, time_unit="day").steps, [1, 2, 4])


def test_a_variable_and_its_sensors_are_picked_by_name(series, netcdf):
    path = netcdf(readings(sensor=["north", "south"], error=(("time", "sensor"), VALUES + 1)))
    with pytest.raises(NudgepfError, match=r"observations.variable to one of .*'error'"):
        series(path)
    result = series(path, variable="y", columns=["South", "north"])
    assert_array_equal(result.values, VALUES[:, ::-1])
    assert result.names == ["south", "north"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (readings(("time", [0.1, 0.2, 0.1])), "row 3, variable 'time'.*repeats"),
        (readings(("time", [0.1, np.nan, 0.2])), "row 2, variable 'time'.*missing"),
        (readings(y=(("time", "s"), VALUES * np.inf)), "row 1, column 1 of 'y'.*infinite"),
        (readings(y=(("time", "i", "j"), np.ones((3, 2, 2)))), "Stack"),
        ({"y": (("row", "sensor"), VALUES)}, "observations.time_column"),
        (
            readings(("time", TIMES, {"units": "days since 2000-01-01", "calendar": "lunar"})),
            "calendar 'lunar'",
        ),
    ],
)
def test_mistakes(series, netcdf, variables, message):
    with pytest.raises(NudgepfError, match=message):
        series(netcdf(variables))


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_a_file_that_was_cut_off(series, netcdf, share):
    data = netcdf(readings()).read_bytes()
    with pytest.raises(NudgepfError, match="cannot be read as NetCDF"):
        series(data[: int(share * len(data))])


def test_states_in_either_order(states, netcdf):
    assert_array_equal(states(netcdf({"u": (("x", "member"), STATES.T)})), STATES)
    assert_array_equal(states(netcdf({"u": (("x", "n"), STATES[:2].T)})), STATES[:2])
    assert_array_equal(states(netcdf({"u": ("x", STATES[0])})), STATES[:1])
    with pytest.raises(NudgepfError, match="could run over the particles"):
        states(netcdf({"u": (("i", "j"), STATES)}))


def test_weights_are_never_dropped(states, netcdf):
    results = {"ensemble": (("particle", "state"), STATES), "mean": (("time", "state"), STATES)}
    assert_array_equal(states(netcdf(results | {"weight": ("particle", [1 / 3] * 3)})), STATES)
    with pytest.raises(NudgepfError, match="unequal weights"):
        states(netcdf(results | {"weight": ("particle", [0.5, 0.25, 0.25])}))
