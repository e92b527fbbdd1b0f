import numpy as np
import pytest

import nudgepf
from nudgepf.errors import describe
from nudgepf_linear_sde.model import LinearSde


def test_an_unexpected_error_points_at_the_users_own_file():
    with pytest.raises(AttributeError) as caught:
        _ = nudgepf.MoveParameters().jiter_steps
    assert f"in {__file__}, line" in describe(caught.value)


def test_a_twin_whose_sensors_give_nan_is_not_taken_for_missing_readings(monkeypatch):
    monkeypatch.setattr(LinearSde, "observe", lambda self, state: np.full_like(state, np.nan))
    twin = {"model": {"name": "linear-sde"}, "filter": {"name": "bootstrap"}}
    with pytest.raises(nudgepf.NudgepfError, match="the twin's truth in window 1"):
        nudgepf.run(twin, {"twin.windows": 1, "observations.variance": 1})
