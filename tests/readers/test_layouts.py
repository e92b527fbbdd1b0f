"""Untidy files give the same result as a clean one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nudgepf import NudgepfWarning

ROWS = "0.05,1.5,-2\n0.1,0.001,1234.5\n0.25,3,4\n"
CLEAN = "time,a,b\n" + ROWS
STEPS = [5, 10, 25]
VALUES = [[1.5, -2], [0.001, 1234.5], [3, 4]]
SPACED = ROWS.replace(",", " ")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def with_first_column(header, cells, delimiter=","):
    rows = [f"{cell},{row}\n" for cell, row in zip(cells, ROWS.split(), strict=True)]
    return header + "\n" + "".join(rows).replace(",", delimiter)


LAYOUTS = {
    "clean": CLEAN,
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "tabs and spaces": "time a\tb\n0.05\t1.5 -2\n0.1 0.001\t1234.5\n0.25\t\t3  4\n",
    "pipes": CLEAN.replace(",", " | "),
    "padding and case": " TIME , A,B \n" + ROWS.replace(",", " ,\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "decimal commas, tabs": SEMICOLONS.replace(";", "\t"),
    "decimal commas, spaces": SEMICOLONS.replace(";", " "),
    "decimal commas, quoted": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands, German": SEMICOLONS.replace("1234", "1.234"),
    "thousands, French": SEMICOLONS.replace("1234", "1\u202f234"),
    "thousands, English": CLEAN.replace("1234.5", '"1,234.5"'),
    "Excel's sep line": "sep=;\n" + SEMICOLONS,
    "title": "River gauges, north bank, 2024\n\n" + CLEAN,
    "padded title": "River gauges,,\n,,\n" + CLEAN,
    "title, no header": "River gauges\n" + ROWS,
    "title that starts with a year": "2024 survey of the river\n" + SPACED,
    "metadata": "Station,42\nDate,2024-01-01\nPosition,51.5,0.1\n" + CLEAN,
    "units": "time,a,b\ns,m,m/s\n" + ROWS,
    "units in spaced names": "time (s)  a (m)  b (m)\n" + SPACED,
    "comments": "# one\n% two\n" + CLEAN.replace("0.25", "# 0.2,9,9\n0.25") + "# end\n",
    "comment at a row's end": CLEAN.replace("-2", "-2  # checked, twice"),
    "no header": ROWS,
    "commented header": "# made by hand\n# time a b\n" + SPACED,
    "numbers for names": "time,0.25,0.75\n" + ROWS,
    "line break in a name": 'time,"a\n(m)",b\n' + ROWS,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty last columns": CLEAN.replace("\n", ",,\n"),
    "empty last columns, ragged": CLEAN.replace("-2", "-2,,"),
    "empty last columns, no header": ROWS.replace("\n", ",\n"),
    "empty first column": with_first_column(",time,a,b", ["", "", ""]),
    "pandas": with_first_column(",time,a,b", [0, 4, 7]),
    "pandas, twice": with_first_column(",Unnamed: 0,time,a,b", ["0,0", "1,1", "2,2"]),
    "pandas, unknown time name": with_first_column(",Zeit,a,b", [0, 1, 2]),
    "pandas, no names": with_first_column(",0,1,2", [0, 1, 2]),
    "pandas, time as index": ",a,b\n" + ROWS,
    "R write.csv": with_first_column('"","time","a","b"', ['"1"', '"2"', '"3"']),
    "R write.table": with_first_column('"time" "a" "b"', ['"1"', '"2"', '"3"'], " "),
    "time last": "a,b,Time (s)\n1.5,-2,0.05\n0.001,1234.5,0.1\n3,4,0.25\n",
    "Fortran": " 5.0D-2 1.5d0 -2.D+00\n .1 1.0D-3 1.2345E3\n 0.25 +3 4.\n",
    "Unicode minus": CLEAN.replace("-", "−").replace("0.001", "1e−3"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layout(series, text):
    result = series(text)
    assert_array_equal(result.steps, STEPS)
    assert_array_equal(result.values, VALUES)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("header", ["time a b", "time,a,b"])
def test_savetxt_header_gives_the_names(series, tmp_path, delimiter, header):
    table = np.column_stack([np.multiply(STEPS, 0.01), VALUES])
    np.savetxt(tmp_path / "saved.txt", table, delimiter=delimiter, header=header)
    assert series(tmp_path / "saved.txt").names == ["a", "b"]


def test_columns_are_picked_by_name_or_position_and_the_rest_is_not_read(series):
    text = 'site,Süd ,when,note,North\nA,1,0.05,"wet, 1,5",2\nA,3,0.1,dry,4\n'
    result = series(text.encode("cp1252"), columns=["NORTH", 2], time_column="when")
    assert_array_equal(result.values, [[2, 1], [4, 3]])
    assert result.names == ["North", "Süd"]


@pytest.mark.parametrize("mark", ["", "NA", "nan", "NaN", "n/a", "#N/A", "-999", "-999.0", "M"])
def test_missing_readings_in_any_row(series, mark):
    text = f"time,a,b\n0,{mark},{mark}\n0.05,1,{mark}\n0.1,{mark},2\n"
    result = series(text, fill_value=[-999, "m"])
    assert_array_equal(result.steps, [0, 5, 10])
    assert_array_equal(result.values, [[np.nan, np.nan], [1, np.nan], [np.nan, 2]])


def test_a_first_row_with_no_readings_is_kept_without_a_header(series):
    assert_array_equal(series("0.05,,\n0.1,1,2\n").steps, [5, 10])
    assert_array_equal(series("0.05\t\t\n0.1\t1\t2\n").steps, [5, 10])


def test_a_sensor_that_never_reports_keeps_its_column(series):
    with pytest.warns(NudgepfWarning, match="no reading at all of 'b'"):
        assert np.isnan(series("time,a,b\n0.05,1,\n0.1,2,\n").values[:, 1]).all()


def test_the_decimal_setting_settles_an_ambiguous_number(series):
    text = "year;flow\n1;1,120\n2;963\n"
    assert_array_equal(series(text, width=1, decimal=",").values, [[1.12], [963]])
    assert_array_equal(series(text, width=1, decimal=".").values, [[1120], [963]])


def test_a_file_cut_off_after_a_delimiter_is_not_passed_in_silence(series):
    with pytest.warns(NudgepfWarning, match=r"row 4, column 3 \('b'\).*cut off"):
        series(CLEAN.removesuffix("4\n"))


def test_numbered_columns_out_of_order_are_pointed_out(series):
    with pytest.warns(NudgepfWarning, match="observations.columns"):
        series("time,y1,y0\n" + ROWS)
