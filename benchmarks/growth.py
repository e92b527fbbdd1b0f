"""How a whole run's time and memory grow with particles, cells and windows."""

import json
import resource
import sys
import tempfile
import warnings
from typing import Any

from benchmarks.harness import Row, run_together, show


def _run_in_this_process(settings: dict[str, Any]) -> None:
    import nudgepf

    times = []
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        nudgepf.run("sks-paper", settings, out=out, on_window=lambda a: times.append(a.seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([sum(times[1:]) / len(times[1:]), peak]))


def _run(settings: dict[str, Any]) -> list[float]:
    """Seconds a window, and the peak of memory in MB."""
    return run_together([sys.executable, "-m", "benchmarks.growth", json.dumps(settings)])[0]


def measure() -> list[Row]:
    short = {"twin.windows": 30}
    base_time, base_memory = _run(short)
    rows = []
    for key, value in {"ensemble.size": 900, "model.cells": 1000}.items():
        (seconds, memory), (twice_seconds, twice_memory) = (
            _run(short | {key: size}) for size in (value, 2 * value)
        )
        detail = f"{twice_seconds / base_time:.1f}× at twenty times"
        rows.append(Row(f"Nudge time, ten times `{key}`", seconds / base_time, "×", detail=detail))
        more, twice_more = memory - base_memory, twice_memory - base_memory
        detail = f"{twice_more:.0f} MB at twenty times"
        rows.append(Row(f"Added memory, ten times `{key}`", more, " MB", detail=detail))
    rows.append(Row("Peak memory of `sks-paper`", _run({})[1], " MB", 300, 150))
    few, many = (_run({"filter.name": "bootstrap", "twin.windows": n})[1] for n in (1000, 10_000))
    detail = f"{few:.0f} MB, then {many:.0f} MB"
    return [*rows, Row("Peak memory, 10,000 windows against 1,000", many / few, "×", detail=detail)]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _run_in_this_process(json.loads(sys.argv[1]))
    else:
        show(measure())
