import pytest

import nudgepf
from support.kalman import CASES, assert_matches_kalman


@pytest.mark.parametrize("case", CASES)
def test_matches_the_kalman_filter(case):
    assert_matches_kalman(case, nudgepf.create("filter", "nudge"))
