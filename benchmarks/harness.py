"""What every benchmark shares: fair timing, child processes and the table of results."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FIREDRAKE_PYTHON = ROOT / ".venv-firedrake" / "bin" / "python"


@dataclass(frozen=True)
class Row:
    """One measured figure. A goal above `must` means that higher is better."""

    measure: str
    value: float
    unit: str
    must: float | None = None
    goal: float | None = None
    detail: str = ""

    @property
    def verdict(self) -> str:
        if self.must is None:
            return ""
        goal = self.must if self.goal is None else self.goal
        sign = 1 if goal > self.must else -1
        if sign * self.value < sign * self.must:
            return "MISSED"
        return "goal" if sign * self.value >= sign * goal else "must"


def best_times(*tasks: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least seconds of each task. They take turns, so that all meet the same machine."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            began = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def run_together(*commands: Sequence[str | Path], threads: int = 1) -> list[Any]:
    """Start commands at once, and return the JSON on the last line that each prints."""
    environment = os.environ | {
        "OMP_NUM_THREADS": str(threads),
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    }
    children = [
        subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True)
        for command in commands
    ]
    outputs = [child.communicate()[0] for child in children]
    for child in children:
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, child.args)
    return [json.loads(output.splitlines()[-1]) for output in outputs]


def show(rows: Iterable[Row]) -> None:
    """Print rows of a Markdown table: measure, value, must, goal, what was met, detail."""
    for row in rows:
        figures = [
            "" if figure is None else f"{figure:,.{0 if figure >= 100 else 2}f}{row.unit}"
            for figure in (row.value, row.must, row.goal)
        ]
        print("|", " | ".join([row.measure, *figures, row.verdict, row.detail]), "|", flush=True)
