"""Runs that earlier releases stored. Add a folder for each new format; never rewrite one."""

import shutil
import zipfile
from pathlib import Path

import pytest
import xarray as xr

from nudgepf_linear_sde.model import LinearSde
from support.commands import DATA, fails, results, succeeds, summary


@pytest.fixture(params=["format-1", "format-2"])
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


def test_the_stored_probe_and_inputs_still_tell_a_change(here, monkeypatch):
    shutil.copytree(DATA / "stored/format-2", here, dirs_exist_ok=True)
    resume = "run", "experiment.toml", "--out", "run", "--resume"
    with monkeypatch.context() as patch:
        patch.setattr(LinearSde, "observe", lambda _, state: 2 * state)
        assert "the model has changed" in fails(*resume)
    Path("inputs.csv").write_text("time,push\n0,1\n0.5,-2\n1.0,0.5\n")
    assert "'push' at time 0.5 was -1.0" in fails(*resume)


def test_a_setting_that_came_later_counts_as_changed(here):
    shutil.copytree(DATA / "stored/format-1", here, dirs_exist_ok=True)
    resume = "run", "experiment.toml", "--out", "run", "--resume", "--set"
    assert "output.smoothing_lag was 0 and is now 1" in fails(*resume, "output.smoothing_lag=1")
    succeeds(*resume, "output.smoothing_lag=0")


def test_a_warning_from_before_there_were_kinds_gets_one(here):
    shutil.copytree(DATA / "stored/format-1", here, dirs_exist_ok=True)
    (path,) = Path("run/checkpoints").glob("checkpoint-*")
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    seen = b'"warnings": {"The ensemble collapsed: nearly all.": [1, 2], "Odd.": [3, 1]}'
    members["notes.json"] = members["notes.json"].replace(b'"warnings": {}', seen)
    with zipfile.ZipFile(path, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    succeeds("run", "experiment.toml", "--out", "run", "--resume")
    assert [each["kind"] for each in summary("run")["warnings"]] == ["collapsed", "warning"]
