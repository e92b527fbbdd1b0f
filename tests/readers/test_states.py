import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError

ROWS = "1.5,2,3\n4,5,6\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "x0,x1,x2\n" + ROWS,
        "# x y z\n" + ROWS.replace(",", " "),
        "Start;;\nx;y;z\n1,5;2;3\n4;5;6\n",
        ",0,1,2\n0,1.5,2,3\n1,4,5,6\n",
        '"V1" "V2" "V3"\n"1" 1.5 2 3\n"2" 4 5 6\n',
        "particle,x,y,z\n1,1.5,2,3\n2,4,5,6\n",
    ],
)
def test_a_state_in_each_row(states, text):
    assert_array_equal(states(text), [[1.5, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,3",
        "1.5\n2\n3\n",
        "u\n1.5\n2\n3\n",
        "u\n1,5\n2\n3\n",
        '"x"\n"1" 1.5\n"2" 2\n"3" 3\n',
        ",0\n0,1.5\n1,2\n2,3\n",
    ],
)
def test_one_state_as_a_row_or_a_column(states, text):
    assert_array_equal(states(text), [[1.5, 2, 3]])


def test_a_column_is_an_ensemble_for_a_model_of_one_variable(states, tmp_path):
    np.savetxt(tmp_path / "start.txt", [0.0, 1.0, 2.5])
    assert_array_equal(states(tmp_path / "start.txt", width=1), [[0], [1], [2.5]])


def test_a_column_with_decimal_commas(states):
    text = "1,5\n2,5\n3,5\n"
    with pytest.raises(NudgepfError, match=r"ensemble\.decimal"):
        states(text)
    assert_array_equal(states(text, decimal=","), [[1.5, 2.5, 3.5]])


def test_column_numbers_are_not_taken_for_a_particle(states):
    with pytest.raises(NudgepfError, match=r"row 1.*pandas.*ensemble.skip_rows = 1"):
        states("0,1,2\n" + ROWS)
    assert len(states("0,1,2\n" + ROWS, skip_rows=1)) == 2


@pytest.mark.parametrize(
    ("text", "width", "message"),
    [
        (ROWS + "7,NA,9\n", 3, "row 3, column 2.*missing"),
        ("#N/A,2,3\n" + ROWS, 3, "row 1, column 1.*missing"),
        ("NA,NA,NA\n" + ROWS, 3, "row 1, column 1.*missing"),
        (ROWS, 4, "3 columns.*4 state values"),
        ("0,5\n0,25\n", 2, "two states, or one with decimal commas"),
        ("1\n2\n", 3, "needs 3 rows, not 2"),
        ("x1.5\n2\n3\n", 1, "row 1, column 1.*not a number"),
        ("1.5x\n2\n3\n", 1, "row 1, column 1.*not a number"),
        ("u\nabc\n2\n3\n", 1, "row 2, column 1.*not a number"),
    ],
)
def test_mistakes(states, text, width, message):
    with pytest.raises(NudgepfError, match=message):
        states(text, width=width)
