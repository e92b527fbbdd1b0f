"""Two ranks against two independent runs at once, and what the ranks say to each other."""

import json
import sys
import time
import warnings
from pathlib import Path

from benchmarks.harness import ROOT, Row, run_together, show

SIZE, WINDOWS = 900, 20
CHILD = sys.executable, "-m", "benchmarks.mpi_scaling"
MPIEXEC = Path(sys.executable).parent / "mpiexec"


def _run_in_this_process(name: str) -> None:
    from mpi4py import MPI

    import nudgepf
    from nudgepf_workbench.experiment.experiment import Experiment
    from nudgepf_workbench.launching.ranks import Ranks
    from nudgepf_workbench.running.run import Run

    world, registry = MPI.COMM_WORLD, nudgepf.Registry()
    settings = {"ensemble.size": SIZE, "filter.name": name}
    experiment = Experiment.load(
        ROOT / "tests/data/sks-standard/experiment.toml", settings, registry
    )
    run = Run(experiment, registry, Ranks(world))
    warnings.simplefilter("ignore")
    run.take_window()  # imports what the filter needs
    traffic = getattr(run.team, "traffic", {})
    traffic.clear()
    began = time.perf_counter()
    for _ in range(WINDOWS):
        run.take_window()
    report = {"seconds": time.perf_counter() - began}
    for kind in list(traffic):
        total = world.allreduce(traffic[kind]) if kind.endswith("bytes") else traffic[kind]
        report[kind] = total / WINDOWS
    if world.rank == 0:
        print(json.dumps(report))


def _traffic(name: str, report: dict[str, float]) -> Row:
    kinds = [kind for kind in ("gather", "total", "sum", "exchange") if kind in report]
    detail = ", ".join(
        f"{report[k]:.1f} {k}s of {report[f'{k} bytes'] / 1e3:,.1f} kB in all" for k in kinds
    )
    return Row(f"Collectives a window, {name}", sum(report[k] for k in kinds), "", detail=detail)


def measure() -> list[Row]:
    apart, together = [], []
    for _ in range(3):
        pair = run_together([*CHILD, "nudge"], [*CHILD, "nudge"])
        apart.append(sum(1 / report["seconds"] for report in pair))
        together += run_together([MPIEXEC, "-n", "2", *CHILD, "nudge"])
    best = min(together, key=lambda report: report["seconds"])
    title = f"Two ranks against two independent runs, nudge on sks, {SIZE} particles"
    detail = f"{1e3 * best['seconds'] / WINDOWS:.0f} ms a window"
    rows = [
        Row(title, 100 / best["seconds"] / max(apart), " %", 85, 95, detail),
        _traffic("nudge", best),
    ]
    for name in ("bootstrap", "temper-jitter", "guided"):
        rows.append(_traffic(name, run_together([MPIEXEC, "-n", "2", *CHILD, name])[0]))
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _run_in_this_process(sys.argv[1])
    else:
        show(measure())
