"""Finding out whether an MPI launcher started this process, without needing MPI to do so."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from nudgepf.errors import NudgepfError

_HYDRA = "MPI_LOCALNRANKS"  # MPICH's mpiexec: how many ranks are on this machine
_OPEN_MPI = "OMPI_COMM_WORLD_RANK"
_SLURM = "SLURM_PROCID"
# What each launcher tells a process: its rank, and the number of ranks if it tells that.
_LAUNCHERS = [
    (_OPEN_MPI, "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_ID", ""),
    (_SLURM, "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
    ("PALS_RANKID", ""),
    ("ALPS_APP_PE", ""),
]


class Launch(NamedTuple):
    rank: int = 0
    size: int | None = 1
    """None if only MPI can tell."""
    by_srun: bool = False

    @property
    def least(self) -> int:
        """How many ranks this one knows of."""
        return self.size or max(self.rank + 1, _number(_HYDRA) or 1)


class LaunchError(NudgepfError):
    """The ranks are not joined, so each meets this by itself, if it knows of the others."""

    @property
    def speaker(self) -> int:
        return 0 if launched()._replace(rank=0).least > 1 else 1


def launched() -> Launch:
    by_mpiexec = _OPEN_MPI in os.environ or _HYDRA in os.environ
    if not by_mpiexec and _in_slurm_shell():
        return Launch()
    by_srun = not by_mpiexec and "SLURM_STEP_NUM_TASKS" in os.environ
    for rank_name, size_name in _LAUNCHERS:
        rank, size = _number(rank_name), _number(size_name)
        # A batch script has a Slurm rank too, but no number of tasks.
        if rank is not None and (size or rank_name != _SLURM):
            return Launch(rank, size, by_srun)
    return Launch()


def world() -> Any:
    """The communicator of all launched ranks, or None for a single process."""
    launch = launched()
    if launch.size == 1:
        return None
    if launch.least > 1:
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # before any library counts the cores
    started = f"Started on {launch.size or 'several'} ranks"
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if launch.least == 1:
            return None  # if there is a second rank, it will end the job
        raise LaunchError(
            f"{started}, but mpi4py cannot be loaded ({str(error).splitlines()[0]}). "
            "Run `pip install mpi4py`, and `pip install mpich` if this machine has no MPI."
        ) from None
    size = MPI.COMM_WORLD.size
    if size < launch.least or launch.size not in (None, size):
        advice = _why_apart(launch, MPI.get_vendor()[0])
        raise LaunchError(f"{started}, but MPI sees {size}: {advice}")
    return MPI.COMM_WORLD if size > 1 else None


def _why_apart(launch: Launch, vendor: str) -> str:
    if launch.by_srun:
        kind = "pmix" if vendor == "Open MPI" else "pmi2"
        return (
            f"srun did not join them. For {vendor}, try `srun --mpi={kind}` (`srun --mpi=list` "
            "shows the choices), or start them with mpiexec. For one process, use `srun -n 1`."
        )
    return (
        f"mpi4py was built for another MPI ({vendor}). Use that MPI's mpiexec, or rebuild mpi4py: "
        "`pip install --force-reinstall --no-cache-dir --no-binary mpi4py mpi4py`."
    )


def _in_slurm_shell() -> bool:
    """After `srun --pty bash` the shell is a task, and each command inherits its variables.

    So do the tasks of a further srun from that shell, but they have no terminal.
    """
    task = _number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or _number(_SLURM) != 0 or task == os.getpid():
        return False
    with suppress(OSError):
        return Path(f"/proc/{task}/fd/0").readlink().is_relative_to("/dev/pts")
    return True


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None
