"""Values and dates, against netCDF4-python's reading of the same file."""

from datetime import datetime

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nudgepf import NudgepfError
from nudgepf_workbench.readers import model_time

CLASSIC = ["i1", "i2", "i4", "f4", "f8"]
TYPES = [("NETCDF3_CLASSIC", kind) for kind in CLASSIC]
TYPES += [("NETCDF4", kind) for kind in [*CLASSIC, "i8", "u1", "u2", "u4", "u8"]]


@pytest.fixture
def write(tmp_path):
    def write(stored, times=None, of_time=(), of_y=(), form="NETCDF4", **creation):
        times = np.arange(len(stored) + 1.0) if times is None else times
        with netCDF4.Dataset(tmp_path / "x.nc", "w", format=form) as file:
            file.createDimension("time", len(times))
            time = file.createVariable("time", "f8", "time")
            time[:] = times
            time.setncatts(dict(of_time))
            y = file.createVariable("y", stored.dtype, "time", **creation)
            y[: len(stored)] = stored
            y.setncatts(dict(of_y))
        return tmp_path / "x.nc"

    return write


def assert_as_netcdf4(series, path):
    with netCDF4.Dataset(path) as file:
        expected = file["y"][:].astype(float).filled(np.nan)
    assert_allclose(series(path, width=1, dt=1).values[:, 0], expected, rtol=1e-7)
    return expected


@pytest.mark.parametrize(("form", "kind"), TYPES)
def test_each_type_with_a_value_never_written(series, write, form, kind):
    limits = {"valid_min": np.array(2, kind), "missing_value": np.array(7, kind)}
    for attributes in ({}, {"scale_factor": 0.5, "add_offset": 3.0}, limits):
        path = write(np.array([1, 7, 100], kind), of_y=attributes, form=form)
        unwritten = assert_as_netcdf4(series, path)[-1]
        assert np.isnan(unwritten) or kind in ("i1", "u1")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("kind", ["i1", "i2", "i4"])
def test_unsigned_applies_to_the_values_and_their_marks(series, write, form, kind):
    stored = np.array([0, 5, -100, -7, -6, -5, -1], kind)
    for marks in (
        {"valid_range": np.array([1, -6], kind)},
        {"valid_max": np.array(-6, kind), "missing_value": np.array(-7, kind), "add_offset": 0.5},
    ):
        path = write(stored, of_y={"_Unsigned": "true"} | marks, form=form, fill_value=-1)
        assert assert_as_netcdf4(series, path)[2] > 100


@pytest.mark.parametrize("limits", [[185.16, 331.16], [150.0, 350.0]])
def test_a_range_given_for_the_unpacked_values(series, write, limits):
    packing = {"scale_factor": 0.01, "add_offset": 512.0, "valid_range": np.float32(limits)}
    found = series(write(np.int16([-22000, -100]), of_y=packing), width=1, dt=1)
    assert_allclose(found.values[:, 0], [292, np.nan, np.nan])


def test_a_users_fill_may_be_a_packed_number(series, write):
    path = write(np.int16([10, -9999]), [0, 1], of_y={"scale_factor": 0.5})
    for fill in (-9999, {"Y": -9999}, -4999.5):
        assert_array_equal(series(path, width=1, dt=1, fill_value=fill).values, [[5], [np.nan]])


@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
)
@pytest.mark.parametrize(
    ("origin", "first"), [("2000-02-27", 0), ("1-1-1", 730_000), ("1500-2-27", 0)]
)
def test_calendars(series, write, calendar, origin, first):
    days, units = first + np.array([0, 1, 2, 3, 400]), f"days since {origin}"
    path = write(np.ones(5), days, {"units": units, "calendar": calendar})
    found = series(path, width=1, dt=1, time_unit="day")
    assert_array_equal(found.steps, days - first)
    expected = [date.isoformat()[:10] for date in netCDF4.num2date(days, units, calendar)]
    assert model_time.date_texts(found.steps * 1.0, found.origin, "day") == expected
    assert model_time.parse_origin(found.origin.isoformat(), found.calendar) == found.origin


@pytest.mark.parametrize(
    "origin",
    [
        "2000-01-01 06:00:00 0:00",
        "2000-01-01T06:00:00Z",
        "2000-1-1 6",
        "2000-01-01 06:00:0.0 UTC",
        "2000-01-01 -6:00",
        "2000-01-01 00:00 -0600",
        "2000-01-01 11:30:00 5:30",
        "2000-01-01 07:00:00+1",
        "20000101T060000",
    ],
)
def test_origins_as_udunits_reads_them(series, write, origin):
    path = write(np.ones(1), of_time={"units": f"hours since {origin}"})
    assert series(path, width=1, dt=1, time_unit="hour").origin == datetime(2000, 1, 1, 6)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", [0, 31, 59]), ("360_day", [0, 30, 60])])
def test_months_and_other_files_follow_the_readings_calendar(series, write, calendar, days):
    path = write(np.ones(3), days, {"units": "days since 2004-01-01", "calendar": calendar})
    options = {"width": 1, "dt": 1, "time_unit": "month"}
    found = series(path, start="2003-12-01", **options)
    assert (found.calendar, found.steps.tolist()) == (calendar, [1, 2, 3])
    elapsed = model_time.elapsed_microseconds(found.steps * 1.0, found.origin, "month")
    assert_array_equal(np.diff(elapsed) / 86400e6, np.diff(days))
    options |= {"section": "truth", "start": found.origin}
    assert series("2004-03-01,1\n", **options).steps.tolist() == [3]
    with pytest.raises(NudgepfError, match=f"not in the readings' {calendar} calendar"):
        series("2004-02-29,1\n2004-03-31,1\n", **options)
    with pytest.raises(NudgepfError, match="but the readings are in the proleptic"):
        series(path, **options | {"start": datetime(2004, 1, 1)})


def test_a_compression_that_is_lacking_is_not_called_damage(series, write):
    path = write(np.ones(2), [0, 1])
    with h5py.File(path, "r+") as file:
        z = file.create_dataset("z", (2,), "f8", compression=32999, allow_unknown_filter=True)
        z.id.write_direct_chunk((0,), bytes(16))
        z.dims[0].attach_scale(file["time"])
    with pytest.raises(NudgepfError, match=r"'z' is compressed with filter 32999.*nccopy"):
        series(path, dt=1)
    assert series(path, width=1, dt=1, variable="y").names == ["y"]
