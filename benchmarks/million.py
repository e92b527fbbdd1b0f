"""A million unknowns, 50,000 sensors and 20 particles, through `nudgepf run` and `report`.

`python -m benchmarks.million WINDOWS` runs for longer than the usual few windows.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Row, show
from benchmarks.large_domains import longer


def _command(*arguments: str) -> tuple[float, float]:
    """Its CPU seconds, and its peak of memory in GB."""
    command = [sys.executable, "-m", "nudgepf", *arguments]
    with tempfile.TemporaryFile("w+") as said:
        child = subprocess.Popen(command, stdout=said, stderr=said)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            said.seek(0)
            sys.exit(said.read())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def _run(scale: int, windows: int, out: Path) -> tuple[float, float, dict[str, float]]:
    settings = longer(scale) | {"twin.windows": windows, "output.snapshots": []}
    options = [f"--set={key}={value}" for key, value in settings.items()]
    seconds, memory = _command("run", "sks-long", "--out", str(out), *options)
    return seconds, memory, json.loads((out / "summary.json").read_text())


def measure(windows: int = 4) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        *_, short = _run(100, windows, Path(folder, "short"))
        seconds, memory, summary = _run(5000, windows, Path(folder, "long"))
        report_seconds, report_memory = _command("report", str(Path(folder, "long")))
    error, ran = summary["state_rmse"], f"{seconds:.0f} s for {windows} windows"
    scores = f"error {error:.3f}, spread {summary['spread']:.3f}"
    return [
        Row("A million unknowns: peak memory of `run`", memory, " GB", 6, 3, ran),
        Row("The same of `report`", report_memory, " GB", 6, 3, f"{report_seconds:.0f} s"),
        Row(
            "Its error against that at 100 times the domain",
            error / short["state_rmse"],
            "×",
            1.05,
            detail=scores,
        ),
    ]


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:])))
