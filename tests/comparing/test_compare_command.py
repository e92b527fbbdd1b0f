"""`nudgepf compare` as a user sees it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import nudgepf
from nudgepf_workbench.cli import main
from nudgepf_workbench.comparing.table import render

MPIEXEC = Path(sys.executable).with_name("mpiexec")
LONG = "nudge:variant=published:sigma=0.1:jitter_steps=2:optimiser.name=gauss-newton:theta_0=0.5"
TWIN = """
[model]
name = "linear-sde"
[ensemble]
size = 30
[twin]
windows = 3
[observations]
variance = 0.5
"""


@pytest.fixture(autouse=True)
def experiment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    Path("twin.toml").write_text(TWIN)


def compare(*arguments):
    return CliRunner().invoke(main, ["compare", *arguments])


def test_the_table_fits_80_columns_and_shows_each_figure_with_its_error():
    result = compare("twin.toml", "--filters", f"temper-jitter,{LONG}", "--seeds", "3")
    assert result.exit_code == 0, result.output
    lines = result.stdout.splitlines()
    assert max(map(len, lines)) <= 80 and "\x1b" not in result.stdout
    assert "Means over 3 seeds" in result.stdout and "biased in 9 of 9" in " ".join(lines)
    (row,) = nudgepf.compare("twin.toml", "temper-jitter", seeds=3)
    means, errors = lines[3].split(), lines[4].replace("±", "").split()
    assert means[0] == "temper-jitter"
    assert float(means[1]) == pytest.approx(row["state_rmse"], abs=1e-3)
    assert float(errors[0]) == pytest.approx(row["state_rmse_error"], abs=1e-3)


def test_a_wide_terminal_gets_the_relative_scores_too():
    rows = nudgepf.compare("twin.toml", "bootstrap")
    assert {"rmse", "rb", "res"} <= set(render(rows, 120).splitlines()[1].split())


def test_with_no_truth_and_one_seed_it_says_so():
    result = compare("linear-sde-paper", "--filters", "bootstrap", "--filters", "etkf")
    assert "One seed" in result.stdout and "evidence" in result.stdout
    assert result.stdout.split()[:2] == ["forecast", "forecast"]
    assert "state" not in result.stdout and "±" not in result.stdout


def failing_experiment():
    """A reading that no particle of the second row's model survives to see."""
    Path("y.csv").write_text("time,y\n100,0.5\n")
    Path("file.toml").write_text(
        '[model]\nname = "linear-sde"\n[observations]\nfile = "y.csv"\nvariance = 1.0\n'
    )
    return "file.toml", "--filters", "bootstrap:model.drift=-19,temper-jitter"


def test_a_row_that_fails_leaves_the_table_and_a_failing_exit():
    result = compare(*failing_experiment())
    assert result.exit_code == 1
    assert "failed in 1 of 1 runs" in result.stdout and "temper-jitter" in result.stdout
    assert "Row 'bootstrap:model.drift=-19' failed with seed 0" in result.stderr


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
def test_under_mpi_one_rank_prints_the_same_figures_and_outlives_a_failed_row():
    arguments = [*failing_experiment(), "--seeds", "2", "--out"]
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "nudgepf", "compare", *arguments, "two"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and done.stderr.count("failed with seed") == 1
    assert done.stdout.count("Means over 2 seeds") == 1
    compare(*arguments, "one")
    one, two = (json.loads(Path(out, "comparison.json").read_text()) for out in ("one", "two"))
    for name in ("log_evidence", "log_evidence_error", "model_steps"):
        assert one["rows"][1][name] == two["rows"][1][name] != 0
