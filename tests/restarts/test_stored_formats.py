"""Runs that earlier releases stored. Add a folder for each new format; never rewrite one."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

from support.commands import DATA, results, succeeds, summary


@pytest.fixture(params=["format-1"])
def stored(request, here):
    original = DATA / "stored" / request.param
    shutil.copytree(original, here, dirs_exist_ok=True)
    return original / "run"


def test_the_checkpoint_opens_whole(stored):
    Path("run/results.nc").unlink()
    succeeds("run", "experiment.toml", "--out", "run", "--resume")
    old = results(stored)
    xr.testing.assert_equal(results("run")[list(old)], old)
    figures = {k: v for k, v in summary(stored).items() if isinstance(v, float)}
    assert figures == {name: summary("run")[name] for name in figures}


def test_the_run_takes_a_new_reading(stored):
    with Path("observations.csv").open("a") as file:
        file.write("0.9,0.1,0.2\n")
    succeeds("run", "experiment.toml", "--out", "run", "--resume")
    xr.testing.assert_equal(results("run")["mean"][:3], results(stored)["mean"])
    assert summary("run")["windows"] == 4


def test_the_results_can_be_drawn(stored):
    succeeds("report", "run")
    assert "temper-jitter" in next(Path("run/report").glob("*.html")).read_text()
