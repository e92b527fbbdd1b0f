"""A mistake or a doubt is reported with its place and its remedy."""

import pytest

from nudgepf import NudgepfError
from nudgepf.parameters import validate
from nudgepf_workbench.readers import SeriesOptions

HEAD = "time,a,b\n"
LATER = "0.1,3,4\n0.2,5,6\n"

MISTAKES = {
    "repeat": (HEAD + "0.1,1,2\n\n0.1,3,4\n", r"row 4, column 1 \('time'\).*repeats that of row 2"),
    "repeat, apart": (HEAD + "0.2,1,2\n" + LATER, r"row 4, column 1.*repeats that of row 2"),
    "off grid": (HEAD + "0.051,1,2\n", r"row 2, column 1.*off the model's step grid.*\.snap"),
    "before start": (HEAD + "-1,1,2\n", r"row 2.*before the start.*ensemble.start_time"),
    "far start": (HEAD + "1871,1,2\n", r"row 2.*187,100 model steps.*ensemble.start_time"),
    "gap": (HEAD + "0,1,2\n101,3,4\n", r"row 3.*10,100 model steps after row 2.*max_gap"),
    "huge time": (HEAD + "1e308,1,2\n", r"row 2.*max_gap"),
    "no time": (HEAD + ",1,2\n" + LATER, r"row 2, column 1.*time is missing"),
    "no first date": (HEAD + ",1,2\n2024-01-02,3,4\n", r"row 2, column 1.*time is missing"),
    "too many": ("time,a,b,c\n0,1,2,3\n", r"3 columns.*2 sensors.*observations.columns"),
    "too few": ("time,a\n0,1\n", r"1 column of values.*2 sensors"),
    "text": (HEAD + LATER + "0.3,1,2.5m\n", r"row 4, column 3 \('b'\): '2.5m'.*fill_value"),
    "underscore": (HEAD + "0,1_0,2\n", r"row 2, column 2.*not a number"),
    "infinite": (HEAD + LATER + "0.3,-Inf,2\n", r"row 4, column 2.*infinite"),
    "overflow": (HEAD + "0,1,1e999\n", r"row 2, column 3.*infinite"),
    "short": (HEAD + "0.05,1\n" + LATER, r"row 2, column 3.*ends after 2 cells"),
    "short, no header": ("0.05 1\n0.1 3 4\n0.2 5 6\n", r"row 1, column 3.*ends after"),
    "all short": ("time,a,b,c\n" + LATER, r"row 2, column 4.*header has 4"),
    "cut off": (HEAD + LATER + "0.3,7", r"row 4, column 3.*ends after"),
    "cut off in quotes": (HEAD + LATER + '0.3,7,"8', r"row 4, column 3.*not a number"),
    "long": (HEAD + "0.05,1,5,2\n" + LATER, r"row 2, column 4.*has 4 cells"),
    "footer": (HEAD + LATER + "Total,8,10\n", r"row 4, column 1.*start it with #"),
    "1,234": ("time;a;b\n1;1,234;5\n", r"row 2, column 2.*ambiguous.*observations.decimal"),
    "1.234": ("time;a;b\n1;1.234;5\n", r"row 2, column 2.*ambiguous"),
    "1.234 among commas": ("time;a;b\n0,5;1.234;5\n", r"row 2, column 2.*ambiguous"),
    "two marks": ("time;a;b\n1;1,5;2\n2;2.5;3\n", r"row 3, column 2.*decimal mark.*row 2"),
    "index or time": (",a,b\n0,1,2\n1,3,4\n", r"number the rows.*time_column = 1"),
    "step or time": ("step,a,b\n5,1,2\n10,3,4\n", r"number the rows.*time_column = 1"),
    "empty": ("", "no rows of numbers"),
    "header alone": (HEAD, "no rows of numbers"),
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.values(), ids=MISTAKES)
def test_mistake(series, text, message):
    with pytest.raises(NudgepfError, match=rf"data\.csv.*{message}"):
        series(text)


@pytest.mark.parametrize("above", ["", HEAD, "A title\n", "when,a,b\n", "# time a b\n"])
@pytest.mark.parametrize(
    "row",
    [
        "O.05,1,2",
        "0.05,l,2",
        "0.05,x,y",
        "t,1,2",
        "0.05,N,A,2",
        "x,NA,NA",
        "O.05,,",
        "0.05;1;2",
        "0.05 1 2",
    ],
)
def test_a_mistyped_first_row_is_never_taken_for_a_title_or_header(series, above, row):
    with pytest.raises(NudgepfError, match=f"row {2 if above else 1}, column"):
        series(f"{above}{row}\n{LATER}")


def test_a_truth_must_be_complete(series):
    with pytest.raises(NudgepfError, match=r"row 2, column 3.*missing.*truth file"):
        series(HEAD + "0,1,NA\n", section="truth")


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("time,north,b\n", ["nort", "b"], "Did you mean 'north'"),
        ("time,a,a\n", ["a", 3], "columns 2 and 3 share"),
        ("", ["a", "b"], "no names"),
        (HEAD, [0, 1], "counted from 1"),
        (HEAD, ["time", "a"], "read as the time"),
    ],
)
def test_columns_that_cannot_be_picked(series, text, columns, message):
    with pytest.raises(NudgepfError, match=f"observations.columns.*{message}"):
        series(text + LATER, columns=columns)


@pytest.mark.parametrize(
    "setting",
    [{"time_unit": "0 days"}, {"time_unit": "m"}, {"delimiter": "::"}, {"encoding": "hex"}],
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(NudgepfError, match=f"truth.{next(iter(setting))}"):
        validate(SeriesOptions, setting, "truth")


@pytest.mark.parametrize("above", ["", "date,a,b\n", "when,a,b\n", "date,a,b\nUTC,m,m\n"])
def test_a_first_row_of_words_under_an_unusual_date_is_kept(series, above):
    text = above + "01Jan2024,M,M\n02Jan2024,1,2\n03Jan2024,3,4\n04Jan2024,5,6\n"
    found = series(text, dt=1, date_format="%d%b%Y", time_unit="day", fill_value="M")
    assert found.steps.tolist() == [0, 1, 2, 3]
