"""Telling how we were started, and living beside a model's own processes."""

import os
import signal
import sys
from pathlib import Path

import pytest

import nudgepf
from nudgepf_linear_sde.model import LinearSde
from nudgepf_workbench.launching.launch import Launch, launched
from nudgepf_workbench.running.stopping import Stopped
from support.commands import BIN, fails, finish, start, succeeds

pytestmark = pytest.mark.usefixtures("here")

SHORT = "run", "linear-sde-paper", "--set", "filter.name=bootstrap"
SRUN = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 0}
SHELL = {**SRUN, "SLURM_PTY_PORT": 40000}


@pytest.fixture
def started(monkeypatch):
    def by(variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, str(os.getpid() if value == "us" else value))

    return by


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SLURM_PROCID": 0, "SLURM_NTASKS": 4}, Launch()),
        (SRUN, Launch(0, 4, by_srun=True)),
        ({**SRUN, "PMIX_RANK": 0}, Launch(0, 4, by_srun=True)),
        (SHELL, Launch()),
        ({**SHELL, "PMI_RANK": 0, "PMI_SIZE": 4}, Launch()),
        ({**SHELL, "PMI_RANK": 1, "PMI_SIZE": 2, "MPI_LOCALNRANKS": 2}, Launch(1, 2)),
        ({**SHELL, "SLURM_TASK_PID": "us"}, Launch(0, 4, by_srun=True)),
        ({**SHELL, "SLURM_PROCID": 2}, Launch(2, 4, by_srun=True)),
        ({**SRUN, "PMI_ID": 5, "MPI_LOCALNRANKS": 2}, Launch(5, None)),
        ({"PMIX_RANK": 3}, Launch(3, None)),
    ],
)
def test_what_a_launcher_tells(started, variables, expected):
    started(variables)
    assert launched() == expected


def test_commands_work_in_a_shell_that_srun_started(started):
    started(SHELL)
    assert "bootstrap" in succeeds("plugins")
    assert "Results are in" in succeeds(*SHORT)


def test_of_sruns_tasks_one_does_a_serial_command(started):
    started(SRUN)
    assert "bootstrap" in succeeds("plugins")
    started({"SLURM_PROCID": 1})
    assert succeeds("plugins") == ""


def test_tasks_that_srun_did_not_join_are_told_its_option():
    code, output = finish(start(*SHORT, env={name: str(value) for name, value in SRUN.items()}))
    assert code == 1 and "srun --mpi=pmi2" in output and "mpi4py" not in output


def test_with_a_rank_and_no_size_the_second_rank_speaks(started, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    started({"PMIX_RANK": 1})
    assert "pip install mpi4py" in fails(*SHORT)


def test_a_launcher_that_gives_no_size_makes_one_run():
    launcher = "-pmi-port", "-n", 2, BIN / "nudgepf"
    code, output = finish(start(*launcher, *SHORT, program=BIN / "mpiexec"))
    assert (code, output.count("Results are in")) == (0, 1), output
    assert [path.name for path in Path("runs").iterdir()] == ["linear-sde-paper"]


def test_a_request_to_stop_during_set_up_is_kept(monkeypatch):
    build, before = LinearSde.__init__, signal.getsignal(signal.SIGUSR1)

    def build_as_mpi_starts(*arguments):
        signal.signal(signal.SIGUSR1, lambda *_: None)
        signal.raise_signal(signal.SIGUSR1)
        build(*arguments)

    monkeypatch.setattr(LinearSde, "__init__", build_as_mpi_starts)
    assert "Stopped after window 1 " in succeeds("run", "nile")
    with pytest.raises(Stopped):
        nudgepf.run("nile", out="o")
    with pytest.raises(Stopped):
        nudgepf.compare("nile", "bootstrap", out="c")
    assert signal.getsignal(signal.SIGUSR1) == before
    assert signal.SIGUSR1 not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_a_models_workers_can_be_ended_and_do_not_keep_the_lock():
    script = Path(__file__).parent / "scripts/with_workers.py"
    code, output = finish(start(script, program=sys.executable), timeout=60)
    assert code == 0 and output.endswith("done\n"), output
