"""Resuming, and everything that must be refused."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

import nudgepf
from support.commands import assert_same_results, fails, results, settings, succeeds

EXPERIMENT = """
seed = 2
[model]
name = "linear-sde"
prior_mean = [0, 1]
[ensemble]
size = 30
file = "start.csv"
[observations]
file = "obs.csv"
variance = 0.2
[filter]
name = "temper-jitter"
jitter_adapt = true
[output]
snapshots = [2, 5]
[checkpoint]
every = 2
"""
ROWS = ["time,a,b", "0.1,0.3,1", "0.3,,0.8", "0.4,0.1,0.2", "0.8,-0.4,0.3", "0.9,,", "1.0,0.2,0.1"]
RUN = "run", "e.toml", "--out", "o"
RESUME = *RUN, "--resume"


def write_readings(rows):
    Path("obs.csv").write_text("\n".join(rows) + "\n")


@pytest.fixture(autouse=True)
def _four_of_six_readings_done(here):
    Path("e.toml").write_text(EXPERIMENT)
    Path("start.csv").write_text("x0,x1\n0.5,0.5\n")
    write_readings(ROWS)
    succeeds("run", "e.toml", "--out", "unbroken")
    write_readings(ROWS[:5])
    succeeds(*RUN, "--set", "forecast.windows=3")
    write_readings(ROWS)


def checkpoints():
    return sorted(Path("o/checkpoints").glob("checkpoint-*.npz"))


def spoil(path, at=0.5):
    data = bytearray(path.read_bytes())
    data[int(at * len(data))] ^= 0x10
    path.write_bytes(data)


def test_new_rows_replace_the_forecast_and_only_they_are_assimilated():
    seen = []
    nudgepf.run("e.toml", out="o", resume=True, on_window=lambda a: seen.append(a.window))
    assert seen == [5, 6]
    assert_same_results("o", "unbroken")


def test_resuming_a_finished_run_changes_nothing():
    succeeds(*RESUME)
    succeeds(*RESUME)
    assert_same_results("o", "unbroken")
    assert len(checkpoints()) == 2


def test_with_no_checkpoint_it_starts_from_the_beginning():
    succeeds("run", "e.toml", "--out", "new", "--resume")
    assert_same_results("new", "unbroken")


def test_the_folder_and_the_files_may_move():
    shutil.move("o", "elsewhere")
    shutil.move("obs.csv", "moved.csv")
    succeeds(
        "run", "e.toml", "--out", "elsewhere", "--resume", "--set", "observations.file=moved.csv"
    )
    assert_same_results("elsewhere", "unbroken")


def test_a_later_to_time_adds_rows():
    succeeds("run", "e.toml", "--out", "new", "--set", "observations.to_time=0.4")
    succeeds("run", "e.toml", "--out", "new", "--resume")
    assert_same_results("new", "unbroken")


def test_a_run_that_still_moves_the_priors_draws_resumes_exactly():
    vague = {
        "model": {"name": "linear-sde", "prior_variance": 1e6},
        "observations": {"variance": 0.1},
        "filter": {"name": "temper-jitter"},
        "ensemble": {"size": 20},
    }
    for windows in (1, 2, 3):
        nudgepf.run(vague, {"twin.windows": windows}, out="a", resume=True)
    nudgepf.run(vague, {"twin.windows": 3}, out="b")
    assert_same_results("a", "b")


def test_a_twin_can_be_made_longer():
    twin = (
        "run",
        "sks-demo",
        *settings({"ensemble.size": 9, "output.snapshots": [], "model.cells": 20}),
    )
    succeeds(*twin, "--out", "a", "--set", "twin.windows=2")
    succeeds(*twin, "--out", "a", "--set", "twin.windows=4", "--resume")
    succeeds(*twin, "--out", "b", "--set", "twin.windows=4")
    assert_same_results("a", "b")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("seed=3", "seed was 2 and is now 3"),
        ("ensemble.size=31", "ensemble.size was 30 and is now 31"),
        ("model.drift=2", "model.drift was 1.0 and is now 2.0"),
        ("filter.name=bootstrap", "filter.name was 'temper-jitter' and is now 'bootstrap'"),
        ("observations.variance=0.3", "observations.variance was 0.2"),
        ("resampler.name=residual", "resampler.name"),
    ],
)
def test_changed_settings_are_refused_by_name(setting, message):
    before = results("o")
    assert message in fails(*RESUME, "--set", setting)
    assert results("o").identical(before)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [*ROWS[:3], "0.4,0.1,0.25", *ROWS[4:]],
            "column b at time 0.4 (window 3) was 0.2 and is now 0.25",
        ),
        ([*ROWS[:2], "0.3,0.7,0.8", *ROWS[3:]], "column a at time 0.3 (window 2) was nan"),
        ([*ROWS[:3], "0.5,0.1,0.2", *ROWS[4:]], "reading 3 of obs.csv is no longer at time 0.4"),
        (ROWS[:3], "4 windows are done, but obs.csv now gives only 2"),
    ],
)
def test_changed_earlier_readings_are_refused_by_name(rows, message):
    write_readings(rows)
    assert message in fails(*RESUME)


def test_a_changed_start_is_refused():
    Path("start.csv").write_text("x0,x1\n0.5,0.6\n")
    assert "ensemble.file changed" in fails(*RESUME)


@pytest.mark.parametrize("at", [0.1, 0.5, 0.85])
def test_a_damaged_checkpoint_falls_back_on_the_one_before(at):
    spoil(checkpoints()[-1], at)
    assert "goes back to window 2" in succeeds(*RESUME)
    assert_same_results("o", "unbroken")


def test_damage_with_no_good_checkpoint_before_it_is_refused():
    older, newer = checkpoints()
    older.write_bytes(older.read_bytes()[:500])
    spoil(newer)
    assert f"{newer} is damaged" in fails(*RESUME)


@pytest.mark.parametrize("name", ["history.bin", "snapshot-00000002.npz"])
def test_damage_to_what_a_checkpoint_relies_on_is_refused(name):
    spoil(Path("o/checkpoints", name), 0.05)
    assert f"{name} is damaged" in fails(*RESUME)


def test_a_later_format_is_refused():
    with zipfile.ZipFile(checkpoints()[-1], "w") as file:
        file.writestr("notes.json", json.dumps({"format_version": 99}))
    assert "format 99, from a later release" in fails(*RESUME)


def test_results_whose_checkpoints_are_gone_are_not_overwritten():
    shutil.rmtree("o/checkpoints")
    assert "no checkpoint" in fails(*RESUME)


def test_a_new_row_may_bring_a_new_fill_value():
    write_readings([*ROWS[:5], "0.9,-999,-999", ROWS[6]])
    assert "was 0.2 and is now nan" in fails(*RESUME, "--set", "observations.fill_value=0.2")
    succeeds(*RESUME, "--set", "observations.fill_value=-999")
    assert_same_results("o", "unbroken")
