from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError


@pytest.fixture
def timed(series):
    def timed(times, dt=1.0, **options):
        text = "time;y\n" + "".join(f"{time};0.5\n" for time in times)
        return series(text, width=1, dt=dt, **options)

    return timed


@pytest.mark.parametrize(
    ("dt", "start", "form"),
    [(1 / 3, 0, ".2f"), (1 / 12, 1871, ".2f"), (1 / 128, 0, "g"), (0.1, 1.7e9, ".1f")],
)
def test_times_printed_with_few_digits_are_on_the_grid(timed, dt, start, form):
    steps = np.arange(0, 3000, 7)
    times = [format(start + step * dt, form) for step in steps]
    assert_array_equal(timed(times, dt, start=start).steps, steps)


def test_a_clock_that_adds_up_its_steps_stays_on_the_grid(timed):
    times = np.cumsum(np.full(1_000_000, 0.01))[99::100]
    assert_array_equal(timed(times, 0.01).steps, np.arange(100, 1_000_001, 100))


@pytest.mark.parametrize(
    ("times", "dt"),
    [([1, 2], 0.33), ([0.05, 0.1001], 0.01), ([0.33, 0.68], 1 / 3), ([50, 99.002], 0.01)],
)
def test_times_that_are_truly_off_the_grid_are_refused(timed, times, dt):
    with pytest.raises(NudgepfError, match="off the model's step grid"):
        timed(times, dt)


def test_snapping_moves_times_but_never_merges_them(timed):
    assert_array_equal(timed([-0.2, 1.4, 2.6], snap=True).steps, [0, 1, 3])
    with pytest.raises(NudgepfError, match=r"row 3.*same model step as row 2"):
        timed([0.9, 1.1], snap=True)


def test_from_time_passes_over_early_rows(timed):
    assert_array_equal(timed([1870, 1871, 1872, 1875], start=1871, from_time=1872).steps, [1, 4])
    days = ["2024-01-01", "2024-01-05", "2024-01-06"]
    assert timed(days, time_unit="day", from_time=date(2024, 1, 2)).origin == datetime(2024, 1, 5)
    with pytest.raises(NudgepfError, match="leaves no rows"):
        timed([1, 2], from_time=3)


def test_to_time_passes_over_late_rows(timed):
    assert_array_equal(timed([0.1, 0.1 + 0.2, 0.4], 0.1, to_time=0.3).steps, [1, 3])
    days = ["2024-01-06", "2024-01-05", "2024-01-01"]
    assert_array_equal(timed(days, time_unit="day", to_time=date(2024, 1, 5)).steps, [0, 4])
    with pytest.raises(NudgepfError, match="to_time = 1 leaves no rows"):
        timed([1, 2], from_time=2, to_time=1)


MOMENTS = [datetime(2024, 2, 12, 0), datetime(2024, 2, 13, 12), datetime(2024, 3, 1, 18)]
FORMS = ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S.%f", "%d.%m.%Y %H:%M"]
FORMS += ["%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%B %d, %Y %H:%M", "%Y-%m-%d %H:%M UTC"]


@pytest.mark.parametrize("form", FORMS)
def test_dates_in_common_forms(timed, form):
    result = timed([moment.strftime(form) for moment in MOMENTS], 0.5, time_unit="6 hours")
    assert_array_equal(result.steps, [0, 12, 150])
    assert (result.origin, result.time_unit) == (MOMENTS[0], "6 hours")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,time,y\n", "%Y-%m-%d,%H:%M,1.5\n"),
        ("date time y\n", "%Y-%m-%d %H:%M 1.5\n"),
        ("time y\n", "%Y-%m-%d %H:%M 1.5\n"),
        ("time\ty\n", "%Y-%m-%d %H:%M\t1.5\n"),
        ("time, y\n", "%Y-%m-%d %H:%M, 1.5\n"),
        ("", "%d/%m/%Y %H:%M 1.5\n"),
    ],
)
def test_the_clock_may_have_a_column_of_its_own(series, header, form):
    text = header + "".join(moment.strftime(form) for moment in MOMENTS)
    assert_array_equal(series(text, width=1, dt=6, time_unit="h").steps, [0, 6, 75])


def test_day_and_month_are_never_guessed(timed):
    days = ["01/02/2024", "01/03/2024"]
    with pytest.raises(NudgepfError, match=r"row 2.*ambiguous.*observations.date_format"):
        timed(days, time_unit="day")
    assert timed(days, time_unit="day", date_format="%d/%m/%Y").steps[1] == 29
    assert timed(days, time_unit="day", date_format="%m/%d/%Y").steps[1] == 1


def test_date_format_reads_dates_that_look_like_numbers(timed):
    assert timed([20240131, 20240201], time_unit="day", date_format="%Y%m%d").steps[1] == 1
    with pytest.raises(NudgepfError, match="%Y%m%d"):
        timed([17240131, 17240201])


@pytest.mark.parametrize("day", ["2024-03-31", "31/03/2024"])
def test_a_change_to_summer_time_is_no_gap(timed, day):
    result = timed([f"{day} 01:00+01:00", f"{day} 03:00+02:00"], time_unit="hour")
    assert (result.steps[1], result.origin) == (1, datetime(2024, 3, 31))


@pytest.mark.parametrize(
    "days",
    [
        ["2023-12", "2024-02", "2025-03"],
        ["2023-12-15", "2024-02-15", "2025-03-15"],
        ["2023-12-31", "2024-02-29", "2025-03-31"],
    ],
)
def test_months_and_years_follow_the_calendar(timed, days):
    assert_array_equal(timed(days, time_unit="month").steps, [0, 2, 15])
    assert_array_equal(timed(days, 1 / 12, time_unit="year").steps, [0, 2, 15])


@pytest.mark.parametrize(
    "start",
    [
        date(2024, 1, 1),
        "2024-01-01",
        datetime(2024, 1, 1, 2, tzinfo=timezone(timedelta(hours=2))),
    ],
)
def test_the_start_may_be_a_date(timed, start):
    result = timed(["2024-01-03"], time_unit="day", start=start)
    assert (result.steps[0], result.origin) == (2, datetime(2024, 1, 1))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["2024-01-01"], {"time_unit": None}, "observations.time_unit"),
        (["2024-01-01"], {"start": 5.0}, "is a date, but ensemble.start_time is 5"),
        ([1], {"start": date(2024, 1, 1)}, "is a number, but ensemble.start_time is 2024"),
        (["2024-02-28", "2024-02-30"], {}, "row 3.*not a date"),
        (["2024-01-01", ""], {}, "row 3.*time is missing"),
        (["2024-01-01 00:00", "2024-01-02 00:00Z"], {}, "row 3.*time zone"),
        (["2024-01-01", "2024-01-02 00:01"], {}, "row 3.*off the model's step grid"),
        (["31/01/24"], {}, "row 2.*date_format"),
        (["31/01/2024"], {"date_format": "%Q"}, "row 2.*not a date of the form"),
    ],
)
def test_mistakes_in_dates(timed, times, options, message):
    with pytest.raises(NudgepfError, match=message):
        timed(times, **{"time_unit": "day"} | options)
