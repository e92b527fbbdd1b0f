"""The example job script, against stand-ins for Slurm's commands."""

import os
import signal
from pathlib import Path

from support.commands import BIN, finish, start, wait_until

SCRIPT = Path(__file__).parents[2] / "examples/slurm.sh"
EXPERIMENT = """
model = {{ name = "linear-sde" }}
filter = {{ name = "bootstrap" }}
observations = {{ variance = 1 }}
twin = {{ windows = {} }}
checkpoint = {{ every = 2 }}
"""


def test_it_queues_itself_again_only_while_unfinished(here):
    for name, body in {
        "srun": 'echo $$ > pid; echo "$1" > option; shift; exec "$@"',
        "scontrol": 'echo "$@" >> queue',
    }.items():
        Path(name).write_text(f"#!/bin/sh\n{body}\n")
        Path(name).chmod(0o755)
    env = {"PATH": f"{here}:{BIN}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}

    Path("e.toml").write_text(EXPERIMENT.format(3))
    assert finish(start("e.toml", "o", program=SCRIPT, env=env))[0] == 0
    assert not Path("queue").exists()
    assert Path("option").read_text() == "--mpi=pmi2\n"  # for the MPICH of these tests

    Path("e.toml").write_text(EXPERIMENT.format(10**7))
    job = start("e.toml", "o", program=SCRIPT, env=env)
    wait_until(lambda: not Path("o/checkpoints/checkpoint-00000003.npz").exists(), job)
    os.kill(int(Path("pid").read_text()), signal.SIGUSR1)
    assert finish(job)[0] == 0
    assert Path("queue").read_text() == "requeue 7\n"
