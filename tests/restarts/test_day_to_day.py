"""Runs that are resumed again and again, with files that change as real ones do."""

import shutil
from pathlib import Path

import pytest

import nudgepf
from support.commands import assert_same_results, fails, succeeds

MODEL = """
import nudgepf

def model():
    pond = nudgepf.model_from_step(
        lambda state, noise, inputs: 0.8 * state + inputs["rain"] + noise,
        dt=1.0, state_size=1, noise_size=1, prior=lambda d: d.normal(1), observation_matrix=[[1]],
    )
    pond.export = lambda folder, window, time, mean, spread: (
        (folder / f"{window}.txt").write_text(str(mean))
    )
    return pond
"""
EXPERIMENT = """
model.name = "pond.py"
filter.name = "bootstrap"
ensemble.size = 20
inputs = { file = "pond.csv", columns = ["rain"] }
observations = { file = "pond.csv", columns = ["level"], variance = 4.0, time_unit = "day" }
output = { export_every = 1, smoothing_lag = 1, snapshot_every = 2 }
checkpoint.every = 1
"""
RUN = "run", "e.toml", "--out", "o"


@pytest.fixture(autouse=True)
def _a_pond(here):
    Path("pond.py").write_text(MODEL)
    Path("e.toml").write_text(EXPERIMENT)
    write_days(read=3, ahead=0)


def write_days(read, ahead, first_level=1):
    """The days ahead have no level yet, and a forecast of rain that changes every day."""
    rows = [f"{day % 3},{day if day else first_level}" for day in range(read)]
    rows += [f"{0.1 * read},NA"] * ahead
    lines = (f"2024-05-{day + 1:02},{row}\n" for day, row in enumerate(rows))
    Path("pond.csv").write_text("date,rain,level\n" + "".join(lines))


def texts(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir()}


def test_blank_rows_at_the_end_may_be_filled_revised_or_removed():
    for read, ahead in (2, 3), (3, 3), (3, 1), (4, 0):
        write_days(read, ahead)
        assert "damaged" not in succeeds(*RUN, "--resume")
        succeeds("run", "e.toml", "--out", "whole", "--overwrite")
        assert_same_results("o", "whole")
        assert texts("o/export") == texts("whole/export")
        assert len(list(Path("o/checkpoints").glob("checkpoint-*"))) <= 3


def test_blank_rows_excuse_no_change_to_an_earlier_reading():
    write_days(3, 3)
    succeeds(*RUN)
    write_days(4, 3, first_level=9)
    assert "was 1.0 and is now 9.0" in fails(*RUN, "--resume")
    assert Path("o/summary.json").exists()


def test_the_exports_of_an_old_forecast_go_unless_edited():
    succeeds(*RUN, "--set", "forecast.windows=1", "--set", "inputs.max_gap=5")
    assert set(texts("o/export")) == {"1.txt", "2.txt", "3.txt", "4.txt"}
    shutil.copytree("o", "edited")
    Path("edited/export/4.txt").write_text("mine")
    succeeds(*RUN, "--resume")
    succeeds("run", "e.toml", "--out", "edited", "--resume")
    assert set(texts("o/export")) == {"1.txt", "2.txt", "3.txt"}
    assert texts("edited/export")["4.txt"] == "mine"


def test_a_file_that_an_export_writes_over_is_kept():
    Path("o/export").mkdir(parents=True)
    Path("o/export/2.txt").write_text("there first")
    Path("o/export/notes.txt").write_text("untouched")
    assert "kept as o/replaced/2.txt" in succeeds(*RUN)
    Path("o/export/2.txt").write_text("edited")
    succeeds(*RUN, "--overwrite")
    assert texts("o/replaced") == {"2.txt": "there first"}
    assert texts("o/replaced-2") == {"2.txt": "edited"}
    assert texts("o/export")["notes.txt"] == "untouched"
    assert "kept as" not in succeeds(*RUN, "--overwrite")
    assert not Path("o/.nudgepf-spares").exists()


def test_it_is_kept_even_if_the_run_is_killed_as_it_exports():
    nudgepf.run("e.toml", out="o")
    Path("o/.nudgepf-spares").mkdir()
    Path("o/.nudgepf-spares/2.txt").write_text("there first")
    assert "kept as" in succeeds(*RUN, "--resume")
    assert texts("o/replaced") == {"2.txt": "there first"}
