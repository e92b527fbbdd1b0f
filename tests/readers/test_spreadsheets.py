import io
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError
from nudgepf.testing import check_reader

HEADER = ["date", "a", "b"]
ROWS = [[date(2024, 2, 28), 1.5, None], [date(2024, 2, 29), 0.1, -2], [date(2024, 3, 2), None, 4]]
VALUES = [[1.5, np.nan], [0.1, -2], [np.nan, 4]]
DAILY = {"dt": 1, "time_unit": "day"}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


LAYOUTS = {
    "clean": [HEADER, *ROWS],
    "no header": ROWS,
    "title and notes": [["Gauges"], ["Station", 42], ["Date", date(2024, 4, 1)], [], HEADER, *ROWS],
    "units": [HEADER, ["UTC", "m", "m"], *ROWS],
    "unknown names": [["Pegel", "Rhein"], ["Datum", "a", "b"], *ROWS],
    "numbers for names": [["date", 10, 20], *ROWS],
    "moved": [[], *([None, *row] for row in [HEADER, *ROWS])],
    "pandas": [[None, *HEADER], *([n, *row] for n, row in enumerate(ROWS))],
    "newest first": [HEADER, *ROWS[::-1]],
    "as text": [HEADER, *([str(cell or "#N/A") for cell in row] for row in ROWS)],
    "some as text": [HEADER, ["2024-02-28", " 1.5", "NA"], *ROWS[1:]],
    "clock apart": [["date", "time", "a", "b"], *([row[0], time(0), *row[1:]] for row in ROWS)],
    "date in parts": [
        ["year", "month", "day", "a", "b"],
        *([*d.timetuple()[:3], *y] for d, *y in ROWS),
    ],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_layout(series, rows):
    found = series(workbook(data=rows), **DAILY)
    assert (found.origin, found.steps.tolist()) == (datetime(2024, 2, 28), [0, 1, 3])
    assert_array_equal(found.values, VALUES)


def test_the_sheet_is_the_first_unless_named(series):
    book = workbook(Notes=[["Read me"]], Flow=[HEADER, *ROWS])
    for sheet in ("flow", 2):
        assert_array_equal(series(book, sheet=sheet, **DAILY).values, VALUES)
    with pytest.raises(NudgepfError, match=r"no rows of numbers.*observations.sheet"):
        series(book)
    with pytest.raises(NudgepfError, match="the sheets are 'Notes', 'Flow'"):
        series(book, sheet="level")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2*2", "1.5 m", True, date(2024, 1, 5)])
@pytest.mark.parametrize("at", [0, 1])
def test_a_cell_that_is_no_number_is_reported_where_it_stands(series, cell, at):
    rows = [list(row) for row in ROWS]
    rows[at][1] = cell
    with pytest.raises(NudgepfError, match=rf"row {at + 2}, column 2 \('a'\).*not a number"):
        series(workbook(data=[HEADER, *rows]), **DAILY)


@pytest.mark.parametrize("above", [[], [HEADER], [["Datum", "a", "b"]]])
def test_a_mistyped_first_row_is_not_passed_over(series, above):
    with pytest.raises(NudgepfError, match=f"row {len(above) + 1}, column 1"):
        series(workbook(data=[*above, ["O.5", 1, 2], [1, 3, 4], [2, 5, 6]]), dt=0.5)


def test_states(states):
    assert_array_equal(states(workbook(data=[["x", "y", "z"], [1.5, 2, 3]])), [[1.5, 2, 3]])
    assert_array_equal(states(workbook(data=[["u"], [1.5], [2], [3]])), [[1.5, 2, 3]])


def test_it_keeps_the_contract(registry):
    check_reader(registry.create("reader", "spreadsheet"), "x.xlsx", workbook(data=[HEADER, *ROWS]))
