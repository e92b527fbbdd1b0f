"""Real `mpiexec` runs."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

import nudgepf
from support.commands import (
    assert_same_results,
    finish,
    results,
    settings,
    start,
    succeeds,
    wait_until,
)
from support.kalman import MATRIX

pytestmark = pytest.mark.usefixtures("here")

SCRIPTS = Path(__file__).parent / "scripts"
FILTERS = {
    "bootstrap": {"name": "bootstrap"},
    "temper-jitter": {"name": "temper-jitter", "jitter_adapt": True, "jitter_steps": 2},
    "langevin": {"name": "temper-jitter", "jitter_move": "langevin", "jitter_steps": 1},
    "nudge": {"name": "nudge", "jitter_steps": 1},
    "guided": {"name": "guided"},
    "etkf": {"name": "etkf"},
}
MODELS = {
    "linear-sde": {
        "model": {"name": "linear-sde", **MATRIX},
        "observations": {"file": "gappy.csv", "variance": [0.1, 0.2]},
    },
    "sks": {
        "model": {"name": "sks", "cells": 24, "sensors": 5},
        "observations": {"variance": 2.5},
        "twin": {"windows": 2, "steps": 3, "common_start": True},
    },
}
SHORT = "run", "nile", *settings({"ensemble.size": 101, "observations.from_time": 1960})


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_answer_does_not_depend_on_the_rank_count(ranks):
    Path("gappy.csv").write_text("time,a,b\n0,0.6,\n0.2,,\n0.5,0.1,0.2\n")
    common = {"ensemble": {"size": 23}, "output": {"snapshots": [1]}, "forecast": {"windows": 1}}
    experiments = {
        f"{model}-{name}": {**MODELS[model], "filter": FILTERS[name], **common}
        for model in MODELS
        for name in FILTERS
    }
    Path("all.json").write_text(json.dumps(experiments))
    code, output = finish(start(SCRIPTS / "run_all.py", program=sys.executable, ranks=ranks))
    assert code == 0, output
    for name, experiment in experiments.items():
        nudgepf.run(experiment, out=f"serial/{name}")
        assert_same_results(f"serial/{name}", f"shared/{name}")


def test_the_team_sends_each_state_once_and_sums_in_one_order():
    code, output = finish(start(SCRIPTS / "team.py", program=sys.executable, ranks=3))
    assert (code, output.strip()) == (0, "checked")


def test_one_rank_prints_and_a_large_ensemble_is_written_in_pieces():
    large = "run", "linear-sde-paper", *settings({"filter.name": "bootstrap", "model.dt": 1})
    large += "--set", "ensemble.size=2200001"
    code, output = finish(start(*large, ranks=2))
    assert code == 0, output
    assert output.count("Results are in") == 1
    succeeds(*large, "--out", "serial")
    assert_same_results("serial", "runs/linear-sde-paper")


def test_a_killed_job_resumes_on_another_number_of_ranks():
    run = "run", "lorenz-63-noisy", *settings({"filter.name": "bootstrap", "ensemble.size": 50})
    process = start(
        *run, "--out", "o", *settings({"twin.windows": 10**7, "checkpoint.every": 1}), ranks=2
    )
    wait_until(lambda: len(list(Path("o/checkpoints").glob("checkpoint-*.npz"))) > 1, process)
    for pid in _processes_in(Path.cwd()):
        os.kill(pid, signal.SIGKILL)
    finish(process)
    done = max(int(p.stem.split("-")[1]) for p in Path("o/checkpoints").glob("checkpoint-*.npz"))
    longer = "--set", f"twin.windows={done + 4}"
    code, output = finish(start(*run, *longer, "--out", "o", "--resume", ranks=3))
    assert code == 0, output
    succeeds(*run, *longer, "--out", "straight")
    assert_same_results("o", "straight")
    assert results("o").sizes["time"] == done + 4


def test_a_stop_waits_for_a_slow_checkpoint():
    code, output = finish(start(SCRIPTS / "slow_disk.py", program=sys.executable, ranks=2))
    assert (code, output.count("Stopped after window 1 ")) == (0, 2), output
    assert Path("o/checkpoints/checkpoint-00000001.npz").exists()


def _processes_in(folder):
    """The launcher gives each rank a process group of its own, so find them by their folder."""
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if (entry / "cwd").readlink() == folder and int(entry.name) != os.getpid():
                yield int(entry.name)
        except OSError:
            continue


@pytest.mark.parametrize("failing", ["0", "1", "12"])
def test_an_error_on_some_ranks_ends_all_with_one_message(failing):
    code, output = finish(start(SCRIPTS / "faulty.py", failing, program=sys.executable, ranks=3))
    assert code != 0
    assert output.count("the solver exploded") == 1, output
    assert f"Error on rank {failing[0]}" in output
    assert "Traceback" not in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*SHORT, "--ranks-per-particle", "3"), "does not divide the number of ranks, 2"),
        ((*SHORT, "--ranks-per-particle", "2"), "cannot be split over ranks"),
        ((*SHORT, "--set", "ensemble.size=1"), "2 groups of ranks but only 1 particles"),
        ((*SHORT, "--set", "filter.nme=1"), "Unknown key"),
        ((*SHORT, "--out", "taken"), "already holds"),
        (("simulate", "sks-demo", "--out", "o"), "without mpiexec"),
    ],
)
def test_bad_input_gives_one_message(arguments, message):
    Path("taken").mkdir()
    Path("taken/results.nc").touch()
    code, output = finish(start(*arguments, ranks=2))
    assert code != 0
    assert output.count(message) == 1, output
    assert "Traceback" not in output


def test_a_launch_without_mpi4py_is_an_error():
    Path("hidden/mpi4py").mkdir(parents=True)
    Path("hidden/mpi4py/__init__.py").write_text("raise ImportError('No module named mpi4py')")
    code, output = finish(start(*SHORT, ranks=2, env={"PYTHONPATH": "hidden"}))
    assert code != 0
    assert output.count("pip install mpi4py") == 1
    assert not Path("runs").exists()


def test_a_launch_by_another_mpi_is_an_error():
    # What Open MPI's launcher tells a process, whose MPICH then takes it to be alone.
    other = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    code, output = finish(start(*SHORT, env=other))
    assert code == 1
    assert "built for another MPI" in output
    assert not Path("runs").exists()
