"""The nudge on `sks-firedrake`: two ranks against two independent runs at once."""

import json
import sys
import time
import warnings

from benchmarks.harness import FIREDRAKE_PYTHON, ROOT, Row, run_together, show

SIZE, WINDOWS = 90, 5
CHILD = FIREDRAKE_PYTHON, "-m", "benchmarks.firedrake_scaling", "child"


def measure() -> list[Row]:
    apart, together = [], []
    for _ in range(3):
        apart.append(sum(1 / seconds for seconds in run_together(CHILD, CHILD)))
        # By its path: the mpiexec of .venv belongs to another MPI than Firedrake's.
        together += run_together(["/usr/bin/mpiexec", "-n", "2", *CHILD])
    title = f"Two ranks against two independent runs, nudge on `sks-firedrake`, {SIZE} particles"
    detail = f"{1e3 * min(together) / WINDOWS:.0f} ms a window"
    return [Row(title, 100 / min(together) / max(apart), " %", 85, 95, detail)]


def time_windows() -> None:
    import numpy as np
    from mpi4py import MPI

    import nudgepf

    start, rows = (
        np.loadtxt(ROOT / "tests/data/sks-standard" / name, delimiter=",", skiprows=1)
        for name in ("start.csv", "observations.csv")
    )
    model, world = nudgepf.create("model", "sks-firedrake"), MPI.COMM_WORLD
    run = nudgepf.Assimilation(model, "nudge", size=SIZE, variance=2.5, start=start, comm=world)
    warnings.simplefilter("ignore", nudgepf.NudgepfWarning)
    windows = run.iterate(rows[:, 0], rows[:, 1:])
    next(windows)  # compiles the adjoint and records the tapes
    began = time.perf_counter()
    for _ in range(WINDOWS):
        next(windows)
    if world.rank == 0:
        print(json.dumps(time.perf_counter() - began))


if __name__ == "__main__":
    if sys.argv[1:]:
        time_windows()
    else:
        show(measure())
