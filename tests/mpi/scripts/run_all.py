"""Run every experiment of all.json on all ranks."""

import json
from pathlib import Path

from mpi4py import MPI

import nudgepf

for name, experiment in json.loads(Path("all.json").read_text()).items():
    nudgepf.run(experiment, out=f"shared/{name}", comm=MPI.COMM_WORLD)
