"""Child processes in Firedrake's environment, alone or under the system's `mpiexec`."""

import os
import subprocess
import sys
from pathlib import Path

# This process has started MPI, which leaves its own settings in the environment of a child.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_"))} | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PYTHONPATH": str(Path(__file__).parents[1]),
}


def python(*arguments, ranks=1):
    launcher = ["mpiexec", "--oversubscribe", "--timeout", "280", "-n", str(ranks)]
    return [*(launcher if ranks > 1 else []), sys.executable, *map(str, arguments)]


def finish(command):
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
