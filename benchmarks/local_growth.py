"""How the time and memory of letkf and local-transport grow with the domain, set-up included."""

import json
import resource
import sys
import time

from benchmarks.harness import Row, run_together, show

MEMBERS, WINDOWS, STEPS = 20, 2, 5
SMALL, LARGE = 10**5, 10**6  # unknowns, on sks with the paper's cells and sensor spacing


def _time_in_this_process(name: str, unknowns: str) -> None:
    import nudgepf

    size = int(unknowns)
    model = nudgepf.create("model", "sks", cells=size // 2, length=size / 50, sensors=size // 20)
    start = 0.01 * nudgepf.Draws(0, MEMBERS).normal(size)
    began = time.process_time()
    run = nudgepf.Assimilation(model, name, size=MEMBERS, variance=2.5, start=start)
    for window in range(1, WINDOWS + 1):
        run.assimilate(window * STEPS * model.dt, [0.0] * model.sensor_count)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(json.dumps([time.process_time() - began, peak]))


def measure() -> list[Row]:
    rows = []
    for name in ("letkf", "local-transport"):
        (small, _), (large, peak) = (
            run_together([sys.executable, "-m", "benchmarks.local_growth", name, str(size)])[0]
            for size in (SMALL, LARGE)
        )
        title = f"{name}: time for each unknown, at {LARGE:,} against {SMALL:,}"
        detail = f"{large:.1f} and {small:.2f} s for the set-up and {WINDOWS} windows"
        rows.append(Row(title, large / small * SMALL / LARGE, "×", 1.3, 1.1, detail))
        rows.append(Row(f"{name}: memory at {LARGE:,} unknowns", peak / 1e9, " GB", 6, 3))
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _time_in_this_process(*sys.argv[1:])
    else:
        show(measure())
