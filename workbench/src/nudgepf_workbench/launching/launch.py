"""Finding out whether an MPI launcher started this process, without needing MPI to do so."""

import os
from typing import Any

from nudgepf.errors import NudgepfError

# What Open MPI, MPICH and its kin, and Slurm's srun tell each process: (ranks, rank).
_LAUNCHERS = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
]


def launched() -> tuple[int, int]:
    """The number of ranks that were launched, and this one's index."""
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def world() -> Any:
    """The communicator of all launched ranks, or None for a single process."""
    size, _ = launched()
    if size == 1:
        return None
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # before any library counts the cores
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        reason = str(error).splitlines()[0]
        raise NudgepfError(
            f"Started on {size} ranks, but mpi4py cannot be loaded ({reason}). "
            "Run `pip install mpi4py`, and `pip install mpich` if this machine has no MPI."
        ) from None
    if MPI.COMM_WORLD.size != size:
        raise NudgepfError(
            f"Started on {size} ranks, but mpi4py sees {MPI.COMM_WORLD.size}: it was built for "
            f"another MPI ({MPI.get_vendor()[0]}). Use that MPI's mpiexec, or rebuild mpi4py: "
            "`pip install --force-reinstall --no-cache-dir --no-binary mpi4py mpi4py`."
        )
    return MPI.COMM_WORLD
