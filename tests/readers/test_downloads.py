"""Files in the shapes that agencies and loggers give them. The values are made up."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nudgepf import NudgepfError, NudgepfWarning

pytestmark = pytest.mark.filterwarnings("error::nudgepf.NudgepfWarning")
FOLDER = Path(__file__).parents[1] / "data" / "downloads"
NA = np.nan
DAY, HOUR = {"time_unit": "day"}, {"time_unit": "hour"}
LONG = {"sensor_column": "station", "value_column": "value"}
LEVELS = [10.1, 10.2, 10.3]
NDBC = {"columns": "WTMP", "time_unit": "10 minutes", "fill_value": 999}
DWD = HOUR | {"time_column": "MESS_DATUM", "columns": "TT_TU"}
HOBO = HOUR | {"columns": [3], "dt": 0.5}
NEW_YORK = HOUR | {"time_zone": "America/New_York"}

# The file, its settings, and then the origin, the steps and each sensor's values.
READ = [
    ("dst-autumn-repeat.csv", NEW_YORK, "2024-11-03 04:00", [0, 1, 2, 3], [[10, 11, 12, 13]]),
    ("dwd-compact-hour.txt", DWD, "2024-09-15 22:00", [0, 1, 2], [[13.7, 13.5, 13.1]]),
    (
        "dwd-compact-hour.txt",
        DWD | {"start": 2024091521.0},
        "2024-09-15 21:00",
        [1, 2, 3],
        [[13.7, 13.5, 13.1]],
    ),
    (
        "excel-serial-dates.csv",
        DAY | {"date_format": "spreadsheet"},
        "2024-03-01",
        [0, 1],
        [LEVELS[:2]],
    ),
    (
        "fill-per-column.csv",
        {"fill_value": {"Wind": 99, "direction": [999]}},
        None,
        [1, 2, 3],
        [[1.6, NA, 1.7], [99, 101, NA]],
    ),
    ("gzip.csv.gz", {}, None, [1, 2], [LEVELS[:2]]),
    ("hobo-event-rows.csv", HOUR | {"columns": "temp"}, "2024-06-21 12:00", [0, 1], [[20.1, 20.4]]),
    (
        "hobo-event-rows.csv",
        HOUR | {"columns": "temp", "snap": True},
        "2024-06-21 12:00",
        [0, 1],
        [[20.1, 20.4]],
    ),
    (
        "hobo-hash-header.csv",
        HOBO | {"date_format": "%m/%d/%y"},
        "2024-06-21 16:00",
        [0, 1, 12],
        [[20.1, 20.4, 19.2]],
    ),
    (
        "long-table.csv",
        LONG | {"columns": ["South", "north"]},
        None,
        [1, 2],
        [[11.1, 11.2], [10.1, 10.2]],
    ),
    (
        "long-table-staggered.csv",
        LONG,
        None,
        [1, 2, 3, 4],
        [[10.1, NA, 10.2, NA], [NA, 11.1, NA, 11.2]],
    ),
    ("long-table-staggered.csv", LONG | {"columns": [2]}, None, [2, 4], [[11.1, 11.2]]),
    ("names-from-prose-comment.txt", {"columns": [2]}, None, [1, 2, 3], [[10.5, 11.5, 12.5]]),
    ("ndbc-split-date.txt", NDBC, "2024-08-01", [0, 1, 2], [[13.5, NA, 13.6]]),
    (
        "ndbc-split-date.txt",
        NDBC | {"time_column": ["YY", "MM", "DD", "hh", "mm"]},
        "2024-08-01",
        [0, 1, 2],
        [[13.5, NA, 13.6]],
    ),
    ("netcdf-noleap.nc", DAY, "2001-01-01", [0, 1, 2], [LEVELS]),
    ("netcdf-old-origin.nc", DAY, "2021-12-30", [0, 1, 2], [LEVELS]),
    ("netcdf-unsigned-range.nc", DAY, "2024-01-02", [0, 1, 2], [[100, 40000, 200]]),
    ("netcdf-unwritten-ushort.nc", DAY, "2024-01-02", [0, 1, 2], [[0.01, 0.02, NA]]),
    ("netcdf-utc-after-date.nc", DAY, "2000-01-02", [0, 1, 2], [[1, 2, 3]]),
    ("newest-first.csv", DAY, "2024-04-01", [0, 1, 2], [LEVELS]),
    (
        "split-date-day-column.csv",
        DAY | {"columns": "level"},
        "2024-01-01",
        [0, 45, 79],
        [[10.1, 10.4, 10.2]],
    ),
    (
        "usgs-rdb-daily.rdb",
        DAY | {"columns": "11_00060_00003"},
        "2024-09-01",
        [0, 1, 2],
        [[19, 21, 20]],
    ),
    *(
        ("usgs-rdb-zone-column.rdb", HOUR | more, "2024-03-10 05:00", [0, 1, 2], [[19, 21, 20]])
        for more in (
            {"skip_rows": 2, "time_column": 3, "columns": [5]},
            {"columns": "11_00060"},
            {"columns": "11_00060", "start": datetime(2024, 3, 10)},
        )
    ),
]


@pytest.mark.parametrize(("name", "options", "origin", "steps", "sensors"), READ)
def test_it_is_read_rightly(series, name, options, origin, steps, sensors):
    found = series(FOLDER / name, width=len(sensors), **{"dt": 1} | options)
    assert (origin and datetime.fromisoformat(origin).isoformat()) == (
        found.origin and found.origin.isoformat()
    )
    assert_array_equal(found.steps, steps)
    assert_allclose(found.values.T, sensors, rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "width", "options", "message"),
    [
        ("dst-autumn-repeat.csv", 1, HOUR, "row 4.*clock change.*observations.time_zone"),
        ("dwd-compact-hour.txt", 1, DWD | {"time_unit": None, "start": 2024091522}, "time_unit"),
        ("excel-serial-dates.csv", 1, {}, "spreadsheet's day numbers.*2024-03-01"),
        ("fill-per-column.csv", 2, {"fill_value": [99, 999]}, "'direction'.*fill_value = {"),
        ("fill-per-column.csv", 2, {"fill_value": {"wnd": 99}}, "Did you mean 'wind'"),
        (
            "header-one-name-short.csv",
            1,
            {"columns": "level", "time_column": 1},
            "4 cells, but the header has 3 names",
        ),
        ("hobo-hash-header.csv", 1, HOBO, "column 2.*date_format"),
        ("long-table.csv", 2, {"columns": ["north", "south"]}, 'sensor_column = "station"'),
        ("long-table.csv", 2, {}, 'sensor_column = "station"'),
        ("long-table.csv", 1, {"columns": "value"}, 'sensor_column = "station"'),
        ("long-table.csv", 1, LONG | {"columns": "nort"}, "Did you mean 'north'"),
        ("long-table-staggered.csv", 2, {}, 'sensor_column = "station"'),
        ("split-date-day-column.csv", 1, {"columns": "level"}, "is a date.*time_unit"),
        ("split-date-day-column.csv", 1, {"time_column": "day"}, "only a part of the date"),
    ],
)
def test_without_its_setting_it_is_refused_by_name(series, name, width, options, message):
    with pytest.raises(NudgepfError, match=message):
        series(FOLDER / name, width=width, **{"dt": 1} | options)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            (FOLDER / "names-from-prose-comment.txt").read_text().replace("10.5", "2.5"),
            ["column 2", "column 3"],
        ),
        ("# Monthly values follow\n1 2.5 3\n", ["column 2", "column 3"]),
        ("# made by hand\n1 2.5 3\n", ["column 2", "column 3"]),
        ("Readings at Aswan\n1 2.5 3\n", ["column 2", "column 3"]),
        ("# x u v\n# s m/s m/s\n1 2.5 3\n", ["u", "v"]),
        ("# time u v\n# some more words\n1 2.5 3\n", ["u", "v"]),
        ("# Zeit Pegel Wind\n# ---\n1 2.5 3\n", ["Pegel", "Wind"]),
        ("#,time,u,v\n7,1,2.5,3\n", ["u", "v"]),
        ("Pond A,Logger B,Site C,Bank D\n#,Zeit,u,v\n7,1,2.5,3\n", ["u", "v"]),
        ("# x u v\n# made in 2020\n1 2.5 3\n", ["u", "v"]),
        ("#\ttime\tu\tv\n7\t1\t2.5\t3\n", ["u", "v"]),
    ],
)
def test_names_come_from_a_header_and_not_from_prose(series, text, names):
    found = series(text, dt=1)
    assert (found.names, found.steps[0], found.values[0, 0]) == (names, 1, 2.5)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    ("first", "options"),
    [(2001, {"columns": "level"}), (2001, {}), (1, {"columns": "level", "time_column": 1})],
)
def test_a_header_that_is_a_name_short_is_never_shifted(series, delimiter, first, options):
    text = f"year,level,trend\n{first},10,10.1,-1\n{first + 1},11,10.2,-1\n"
    with pytest.raises(NudgepfError, match="4 cells, but the header has 3 names"):
        series(text.replace(",", delimiter), width=1, dt=1, **options)


def test_row_numbers_with_no_name_or_quotes_are_a_guess_that_is_said(series):
    with pytest.warns(NudgepfWarning, match="3 names for 4 columns"):
        found = series("time a b\n1 0.05 1 2\n2 0.1 3 4\n")
    assert_array_equal(found.steps, [5, 10])
    with pytest.raises(NudgepfError, match="the header has 3 names"):
        series("time a b\n1 0.1 1 2\n2 0.05 3 4\n")


@pytest.mark.parametrize(
    ("text", "width", "options", "message"),
    [
        ("time,y\n1,2.5\n", 1, DAY, "time_unit has no effect"),
        ("date,y\n45352,2.5\n", 1, DAY | {"start": 45352}, "spreadsheet's day numbers"),
        ("time,y\n1,2.5\n", 1, {"time_zone": "UTC"}, "time_zone has no effect"),
        ("time,y\n1,2.5\n", 1, {"sheet": "flow"}, "sheet has no effect"),
        ("n,when,y\n1,2024-01-05,2.5\n", 1, {"columns": "y"}, "'when'.* has dates"),
        ("3,2.5\n1,3.5\n2,4.5\n", 1, {}, "the rows are sorted by it"),
        ("time,ort,y\n1,7,.1\n2,9,.2\n3,7,.3\n4,9,.4\n", 2, {}, "may number stations"),
        ("time,site,y\n1,7,.1\n2,9,.2\n3,7,.3\n", 1, {"columns": "y"}, "several stations"),
        ("time,u,d\n1,99,10\n2,3,99\n3,4,200\n", 2, {"fill_value": 99}, "may be a real one"),
    ],
)
def test_a_doubt_is_said(series, text, width, options, message):
    with pytest.warns(NudgepfWarning, match=message):
        series(text, width=width, dt=1, **options)


@pytest.mark.parametrize("name", ["station", "STATIONS_ID", "site_no", "gauge id", "sensor"])
def test_a_stations_number_is_not_a_reading(series, name):
    with pytest.raises(NudgepfError, match="stations' numbers"):
        series(f"time,{name},y\n1,44,2.5\n2,44,3.5\n")


@pytest.mark.parametrize("snap", [False, True])
def test_events_before_between_and_after_the_readings(series, snap):
    rows = ["11:20:07,,On", "12:00:00,1,", "12:00:00,,Host", "12:04:33,,Host", "13:00:00,,"]
    rows += ["13:00:20,,Host", "14:00:00,3,", "14:01:00,,Off"]
    text = "time,y,event\n" + "".join(f"2024-06-21 {row}\n" for row in rows)
    found = series(text, width=1, dt=1, columns="y", snap=snap, **HOUR)
    assert (found.origin, found.steps.tolist()) == (datetime(2024, 6, 21, 12), [0, 1, 2])
    assert_array_equal(found.values[:, 0], [1, NA, 3])
    assert found.account == (
        "data.csv: 3 rows from 2024-06-21T12:00:00 to 2024-06-21T14:00:00 (time from 'time'); "
        "column 'y'; 1 of 3 values missing; 5 rows with no reading left out."
    )


def test_a_long_table_in_any_order_is_the_wide_one(series):
    generator = np.random.default_rng(1)
    values = np.where(generator.random((9, 3)) < 0.3, NA, generator.normal(size=(9, 3)))
    values[:, 0] = 1.5
    rows = [f"00{s},{t},{y},{s + 1}\n" for (t, s), y in np.ndenumerate(values) if y == y]
    text = "site,time,y,error\n" + "".join(generator.permutation([*rows, "007,0.5,x,x\n"]))
    found = series(text, width=3, dt=1, sensor_column="site", columns=[2, "000", 1], sd=["error"])
    assert_array_equal(found.values, values[:, [2, 0, 1]])
    assert_array_equal(found.sd, found.values * 0 + [3, 1, 2])
    line = text.splitlines().index("000,4,1.5,1") + 1
    assert found.place(4, 1).endswith(f"row {line}, column 3 ('y') for '000'")


def test_a_long_table_has_fills_by_station_and_no_repeats(series):
    text = "station,time,value\nu,1,99\nd,1,99\nu,2,3\nd,2,999\n"
    found = series(text, dt=1, columns=["u", "d"], fill_value={"u": 99, "d": 999}, **LONG)
    assert_array_equal(found.values, [[NA, 99], [3, NA]])
    with pytest.raises(NudgepfError, match="long table"):
        series(text, dt=1, columns=["u", "d"])
    with pytest.raises(NudgepfError, match=r"row 6.*repeats that of row 3"):
        series(text + "d,1,5\n", dt=1, **LONG)


def zipped(data, *others):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("folder/data", "__MACOSX/folder/._data", *others):
            archive.writestr(name, data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
@pytest.mark.parametrize("name", ["newest-first.csv", "netcdf-noleap.nc"])
def test_any_format_may_be_packed(series, pack, name):
    packed = pack((FOLDER / name).read_bytes())
    assert_array_equal(series(packed, width=1, dt=1, **DAY).values[:, 0], LEVELS)
    with pytest.raises(NudgepfError, match="cannot be unpacked"):
        series(packed[:-12])


def test_an_archive_of_several_files_lists_them(series):
    with pytest.raises(NudgepfError, match=r"2 files \('folder/data', 'notes'\)"):
        series(zipped(b"1,2,3\n", "notes"))


@pytest.mark.parametrize("clocks", [["0000", "0005", "0010"], ["950", "955", "1000"]])
@pytest.mark.parametrize("name", ["UTC_TIME", "hour"])
def test_a_clock_time_may_lack_its_colon(series, name, clocks):
    text = f"UTC_DATE {name} T\n" + "".join(f"20240101 {clock} 1.5\n" for clock in clocks)
    found = series(text, width=1, dt=1, time_column=["UTC_DATE", name], time_unit="minute")
    assert_array_equal(found.steps, [0, 5, 10])


def test_a_whole_date_wins_over_its_parts(series):
    text = "dateRep,day,month,year,cases\n01/01/2021,1,1,2021,7\n31/12/2020,31,12,2020,5\n"
    assert_array_equal(series(text, width=1, dt=1, columns="cases", **DAY).values, [[5], [7]])


def test_an_rdb_may_have_a_block_for_each_site(series):
    def block(site, column):
        rows = f"{site}\t2024-11-03\t{site}\n{site}\t2024-11-04\t9\n"
        return f"# site {site}\nsite_no\tdatetime\t{column}\n15s\t20d\t14n\n{rows}"

    first, options = block(1, "68478_00060_00003"), DAY | {"dt": 1, "sensor_column": "site_no"}
    found = series(first + block(2, "149_00060_00003"), **options)
    assert_array_equal(found.values, [[1, 2], [9, 9]])
    with pytest.raises(NudgepfError, match=r"row 7: .*other columns.*149_00065_00003"):
        series(first + block(2, "149_00065_00003"), **options)
