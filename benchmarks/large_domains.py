"""local-guided on long SKS domains: a window against bootstrap's, growth, and two ranks."""

import json
import sys
import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, run_together, show
from benchmarks.mpi_scaling import MPIEXEC

CHILD = sys.executable, "-m", "benchmarks.large_domains"
SCALES = 10, 100, 1000


def longer(scale: int) -> dict[str, Any]:
    """Settings that make `sks-long` so many times as long as the paper's domain."""
    return {"model.cells": 100 * scale, "model.length": 4 * scale, "model.sensors": 10 * scale}


def _windows(name: str, comm: Any = None) -> list[float]:
    """The seconds of each of a dozen windows at 100 times the domain, but for the first two."""
    import numpy as np

    import nudgepf

    model = nudgepf.create("model", "sks", cells=10_000, length=400, sensors=1000)
    truth, random = model.sample_prior(nudgepf.Draws(0, 1)), np.random.default_rng(0)
    run = nudgepf.Assimilation(model, name, size=20, variance=2.5, start=truth, comm=comm)
    seconds = []
    for window in range(1, 13):
        truth = model.advance(truth, random.normal(size=(1, 5, model.noise_size)))
        reading = model.observe(truth)[0] + random.normal(0, 2.5**0.5, model.sensor_count)
        clock = time.process_time if comm is None else time.perf_counter
        began = clock()
        run.assimilate(0.05 * window, reading)
        seconds.append(clock() - began)
    return seconds[2:]


def _whole_run(scale: int) -> list[float]:
    """The CPU seconds and added megabytes of six windows, with their twin, set-up and files."""
    import nudgepf

    used = []
    for size in (1, scale):  # the first run only loads the libraries
        with tempfile.TemporaryDirectory() as out:
            settings = longer(size) | {"twin.windows": 6, "output.snapshots": []}
            nudgepf.run("sks-long", settings, out=out)
        # Not getrusage, whose peak starts at the parent's.
        kilobytes = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
        used.append([time.process_time(), int(kilobytes) / 1024])
    return [after - before for before, after in zip(*used, strict=True)]


def _cost() -> Row:
    rounds = [[_windows(name) for name in ("local-guided", "bootstrap")] for _ in range(2)]
    ours, theirs = (sum(map(min, *repeats)) / 10 for repeats in zip(*rounds, strict=True))
    title = "A window of local-guided against bootstrap's, 20 particles, 100 times the domain"
    return Row(title, ours / theirs, "×", 12, 6, f"{1e3 * ours:.0f} and {1e3 * theirs:.0f} ms")


def _growth() -> list[Row]:
    runs = [run_together([*CHILD, str(scale)])[0] for scale in SCALES]
    return [
        Row(
            f"local-guided's {what} an unknown, {longest:,} against {shortest} times the domain",
            large[column] / longest / (small[column] / shortest),
            "×",
            1.3,
            detail=f"{small[column]:,.2f}, then {large[column]:,.2f} {unit}",
        )
        for column, (what, unit) in enumerate([("time", "s"), ("added memory", "MB")])
        for (shortest, small), (longest, large) in pairwise(zip(SCALES, runs, strict=True))
    ]


def _two_ranks() -> Row:
    """Each window's best of five on both sides, since a pause of either core holds up two ranks."""
    pairs, joint = [], []
    for _ in range(5):
        pairs.append(run_together([*CHILD, "ranks"], [*CHILD, "ranks"]))
        joint += run_together([MPIEXEC, "-n", "2", *CHILD, "ranks"])
    apart = sum(1 / sum(map(min, *repeats)) for repeats in zip(*pairs, strict=True))
    together = sum(map(min, *joint))
    title = "Two ranks against two independent runs, local-guided, 100 times the domain"
    whole = 1 / min(map(sum, joint)) / max(sum(1 / sum(run) for run in pair) for pair in pairs)
    detail = f"{100 * together:.0f} ms a window; {100 * whole:.0f} % by the best whole runs"
    return Row(title, 100 / together / apart, " %", 80, 95, detail)


def measure() -> list[Row]:
    return [_cost(), *_growth(), _two_ranks()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["ranks"]:
        from mpi4py.MPI import COMM_WORLD

        seconds = _windows("local-guided", COMM_WORLD)
        if COMM_WORLD.rank == 0:
            print(json.dumps(seconds))
    elif sys.argv[1:]:
        print(json.dumps(_whole_run(int(sys.argv[1]))))
    else:
        show(measure())
