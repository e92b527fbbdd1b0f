"""Dates in parts, in digits and on local clocks, against Python's own datetime."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError, NudgepfWarning
from nudgepf.parameters import validate
from nudgepf_workbench.readers import SeriesOptions

pytestmark = pytest.mark.filterwarnings("error::nudgepf.NudgepfWarning")
FIRST = datetime(2023, 12, 31, 22)
HOURS = [0, 1, 2, 3, 800, 1441]


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("year,month,day,hour", "%Y,%m,%d,%H", {}),
        ("Day,Month,Year,Hour (UTC),Min", "%d,%b,%Y,%H,%M", {}),
        ("D,M,Y,h", "%d,%m,%Y,%H", {}),
        ("MO,DY,YR,HR", "%m,%d,%Y,%H", {"time_column": ["MO", "DY", "YR", "HR"]}),
        ("a,b,c,e", "%H,%d,%m,%Y", {"time_column": ["e", "c", "b", "a"]}),
        ("", "%Y,%m,%d,%H,%M,%S", {"time_column": [1, 2, 3, 4, 5, 6]}),
        ("year,doy,hhmm", "%Y,%j,%H%M", {}),
        ("year,month,day,time", "%Y,%m,%d,%H:%M", {}),
        ("date,hour", "%Y-%m-%d,%H", {}),
        ("when,at", "%d.%m.%Y,%H", {"time_column": ["when", "at"]}),
        ("YYYYMMDD,HH", "%Y%m%d,%H", {}),
        ("day,time", "%Y-%m-%d,%H:%M", {}),
        ("when,time", "%Y-%m-%d,%H:%M", {}),
        ("clock,date", "%H:%M,%Y-%m-%d", {"time_column": ["clock", "date"]}),
        ("YY,MM,DD,hh", "%y,%m,%d,%H", {"date_format": "%y %m %d %H"}),
        ("STN,YYYYMMDD,HH", "260,%Y%m%d,%H", {"columns": "y0"}),
        ("YYYYMMDD,at", "%Y%m%d,%H", {"time_column": [1, 2]}),
        ("STATIONS_ID,MESS_DATUM", "44,%Y%m%d%H", {"columns": "y0"}),
        ("stamp", "%Y%m%d%H", {}),
        ("TIMESTAMP_START", "%Y%m%d%H%M", {}),
        ("t", "%Y%m%d%H%M%S", {}),
        ("No.,when", "1,%Y-%m-%d %H:%M", {"columns": "y0"}),
        ("station,year,month,day,hour", "7,%Y,%m,%d,%H", {"columns": "y0"}),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_date_in_any_shape(series, header, form, options, order):
    rows = [f"{FIRST + timedelta(hours=hour):{form}},{hour}.5\n" for hour in HOURS[::order]]
    text = f"{header},y0\n" * bool(header) + "".join(rows)
    found = series(text, width=1, dt=1, time_unit="hour", **options)
    assert (found.origin, found.steps.tolist()) == (FIRST, HOURS)
    assert_array_equal(found.values[:, 0], found.steps + 0.5)


@pytest.mark.parametrize(
    "text", ["year,month,y\n2023,12,1\n2024,2,1\n", "t,y\n202312,1\n202402,1\n"]
)
def test_months(series, text):
    assert series(text, width=1, dt=1, time_unit="month").steps.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "start", "options"),
    [
        ("year,day\n2001,12\n2002,15\n", 2001, {}),
        ("year,mm\n2001,8\n2002,7\n", 2001, {}),
        ("month,y\n1,8\n2,7\n", 1, {}),
        ("year,month,y\n2001,3,1\n2002,5,1\n", 2001, {"columns": "y"}),
        ("day,month,year,y\n1,3,2001,1\n2,3,2001,1\n", 1, {"columns": "y"}),
        ("time,y\n20240101,1\n20240102,1\n", 20240101, {}),
        ("time,y\n1701011200,1\n1701011201,1\n", 1701011200, {}),
    ],
)
def test_numbers_that_serve_as_times_stay_numbers(series, text, start, options):
    found = series(text, width=1, dt=1, start=start, **options)
    assert (found.origin, found.steps.tolist()) == (None, [0, 1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,month,day,y\n2023,2,28,1\n2023,2,29,1\n", {}, "row 3.*no such day"),
        ("year,month,day,y\n2023,2,1,1\n2023,2,2,1\n2023,13,3,1\n", {}, "row 4, column 2.*month"),
        ("YY,MM,DD,y\n98,2,1,1\n", {}, 'no century.*date_format = "%y %m %d"'),
        ("day,month,y\n1,1,1\n15,2,1\n", {"columns": "y"}, "only a part of the date"),
        ("month,day,y\n1,1,1\n", {"time_column": ["month", "day"]}, "do not make a date"),
        ("time,tz,y\n2024-01-01 00:00,IST,1\n", {}, "'IST' is not known.*time_zone"),
        ("time,y\n2024-03-10 02:30,1\n", {"time_zone": "America/Denver"}, "does not exist"),
        (
            "time,y\n2024-11-03 00:40,1\n2024-11-03 01:50,1\n2024-11-03 01:10,1\n",
            {},
            "row 4.*clock change",
        ),
    ],
)
def test_mistakes(series, text, options, message):
    with pytest.raises(NudgepfError, match=message):
        series(text, width=1, dt=1, time_unit="minute", **options)


def local_times(place, first, count=12):
    moments = [first.replace(tzinfo=UTC) + timedelta(minutes=30 * n) for n in range(count)]
    return [moment.astimezone(ZoneInfo(place)) for moment in moments]


CHANGES = [
    ("America/New_York", datetime(2024, 3, 10, 4)),
    ("America/New_York", datetime(2024, 11, 3, 3)),
    ("Europe/London", datetime(2023, 10, 28, 22)),
    ("Australia/Sydney", datetime(2024, 4, 6, 13)),
]


@pytest.mark.parametrize(("place", "first"), CHANGES)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", ""),
        ("time,tz_cd", ",%Z"),
        ("time,utc_offset", ",%z"),
        ("time", " %Z"),
        ("time,x", ",%Z"),
    ],
)
def test_local_times_across_a_clock_change(series, place, first, order, header, form):
    rows = [f"{t:%Y-%m-%d %H:%M{form}},{n}\n" for n, t in enumerate(local_times(place, first))]
    options = {"time_unit": "30 min", "time_zone": None if form else place}
    found = series(f"{header},y\n" + "".join(rows[::order]), width=1, dt=1, **options)
    assert found.origin == first
    assert found.steps.tolist() == found.values[:, 0].tolist() == list(range(12))


def test_each_station_passes_through_the_repeated_hour_by_itself(series):
    times = local_times(*CHANGES[1])
    rows = [f"{t:%Y-%m-%d %H:%M},{site},{n}\n" for n, t in enumerate(times) for site in "ab"]
    options = {"time_unit": "30 min", "time_zone": "America/New_York", "sensor_column": 2}
    found = series("".join(rows), dt=1, **options)
    assert_array_equal(found.values.T, [range(12)] * 2)


def test_what_the_order_cannot_settle_is_said(series):
    rows = [f"{t:%Y-%m-%d %H:%M},1\n" for t in local_times(*CHANGES[1])]
    options = {"width": 1, "dt": 1, "time_unit": "30 min", "time_zone": "America/New_York"}
    with pytest.warns(NudgepfWarning, match="only once"):
        series("".join(rows[:5] + rows[8:]), **options)
    with pytest.raises(NudgepfError, match="no order that could tell"):
        series("".join(np.roll(rows, 2)), **options)


def test_a_missing_hour_in_spring_is_pointed_out(series):
    text = "".join(f"{t:%Y-%m-%d %H:%M},1\n" for t in local_times(*CHANGES[0]))
    with pytest.warns(NudgepfWarning, match=r"row 7.*time_zone"):
        series(text, width=1, dt=1, time_unit="30 min")


def test_a_setting_with_no_zone_is_on_the_files_clock_but_the_runs_origin_is_utc(series):
    text = "time,y\n2024-07-01 01:00,1\n2024-07-01 03:00,1\n"
    options = {"width": 1, "dt": 1, "time_unit": "hour", "time_zone": "Europe/Berlin"}
    found = series(text, start="2024-07-01", from_time="2024-07-01 02:00", **options)
    assert (found.origin, found.steps.tolist()) == (datetime(2024, 6, 30, 22), [3])
    assert series(text, start=found.origin, section="truth", **options).steps.tolist() == [1, 3]


@pytest.mark.parametrize("zone", ["New York", "America/", "CET", "Europe/Nowhere", "+25:00"])
def test_an_unclear_zone_is_refused(zone):
    with pytest.raises(NudgepfError, match=r"truth.time_zone.*America/New_York"):
        validate(SeriesOptions, {"time_zone": zone}, "truth")
