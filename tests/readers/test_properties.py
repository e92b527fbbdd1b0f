from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from nudgepf import NudgepfError

quick = settings(derandomize=True, database=None, deadline=None, max_examples=150)
VALUES = st.floats(allow_infinity=False) | st.integers(-2000, 2000).map(lambda n: n / 8)
DIALECTS = [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]


@st.composite
def tables(draw):
    """Steps, values, and their lines in some dialect. The first `above` lines are not data."""
    width = draw(st.integers(1, 4))
    steps = np.cumsum(draw(st.lists(st.integers(1, 500), min_size=2, max_size=6)))
    values = np.array([[draw(VALUES) for _ in range(width)] for _ in steps])
    delimiter, decimal = draw(st.sampled_from(DIALECTS))
    missing = draw(st.sampled_from(["NA", "NaN"] + ([] if delimiter == " " else [""])))
    if not missing:
        values[-1, -1] = 1.0  # an empty last column with no header is no column
    header = delimiter.join(["time", *"abcd"[:width]])
    above = draw(st.sampled_from([[], [header], ["# " + header], ["Gauge data", "", header]]))
    rows = [
        [f"{step / 100:.2f}", *(missing if np.isnan(value) else str(value) for value in row)]
        for step, row in zip(steps, values, strict=True)
    ]
    return steps, values, above, [delimiter.join(row).replace(".", decimal) for row in rows]


@quick
@given(tables(), st.sampled_from(["utf-8", "utf-16", "utf-16-be"]), st.sampled_from(["\n", "\r\n"]))
def test_what_is_written_is_read_back_exactly(series, table, encoding, newline):
    steps, values, above, rows = table
    result = series(newline.join([*above, *rows, ""]).encode(encoding), width=values.shape[1])
    assert_array_equal(result.steps, steps)
    assert_array_equal(result.values, values)


@quick
@given(tables(), st.data())
def test_a_stray_letter_in_any_row_is_reported(series, table, data):
    _, values, above, rows = table
    row = data.draw(st.integers(0, len(rows) - 1))
    at = data.draw(st.integers(0, len(rows[row])))
    rows[row] = rows[row][:at] + data.draw(st.sampled_from("xOl?")) + rows[row][at:]
    with pytest.raises(NudgepfError):
        series("\n".join([*above, *rows, ""]), width=values.shape[1])


PIECES = [*',;\t "#.-\n\n', "1", "2", "0.5", "time", "a", "NA", "2024-01-31", "12:00", "1,234", "é"]


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@settings(quick, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.integers(1, 2))
def test_any_text_gives_a_sound_result_or_a_plain_error(series, states, text, width):
    with suppress(NudgepfError):
        result = series(text, width=width, dt=0.5, time_unit="day")
        assert result.values.shape == (len(result.steps), width)
        assert (np.diff(result.steps, prepend=-1) > 0).all()
    with suppress(NudgepfError):
        assert np.isfinite(states(text, width=width)).all()
