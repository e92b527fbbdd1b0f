"""Accuracy on the paper's experiment."""

from pathlib import Path

import numpy as np
import pytest

import nudgepf

EXPERIMENT = Path(__file__).parents[1] / "data" / "sks-standard" / "experiment.toml"


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize(("name", "limit"), [("nudge", 1.04), ("temper-jitter", 1.01)])
def test_the_error_on_sks_standard(name, limit):
    # Seeds differ by about 0.011, so each limit is over three standard errors above the mean.
    settings = {"filter.name": name, "output.innovations": False}
    runs = [nudgepf.run(EXPERIMENT, settings | {"seed": seed}) for seed in (1, 2)]
    assert np.mean([run["state_rmse"] for run in runs]) <= limit
