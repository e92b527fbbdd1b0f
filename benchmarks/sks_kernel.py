"""The sks kernel: against plain Firedrake, with adjoint sweeps, on two threads, and at scale.

Everything goes through the Python API. Each figure is taken in a child process, since the
thread count comes from the environment: `python -m benchmarks.sks_kernel JOB ...` is a child.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nudgepf
from benchmarks.harness import FIREDRAKE_PYTHON, ROOT, Row, best_times, run_together, show
from nudgepf_sks.binding import CHOICE_VARIABLE, supported_instructions

PARTICLES, CELLS, STEPS = 90, 100, 5
SCALES = {"900 particles": (10 * PARTICLES, CELLS), "1,000 cells": (PARTICLES, 10 * CELLS)}
NAMES = {"avx512": "AVX-512", "avx2": "AVX2", "portable": "portable C"}
SPEED_UP_TARGETS = {"avx512": (500, 1500), "avx2": (250, 750)}


class Window:
    """An ensemble at the state that plain Firedrake starts from, each with noise of its own."""

    def __init__(self, particles: int = PARTICLES, cells: int = CELLS) -> None:
        start = json.loads((ROOT / "tests" / "data" / "sks-window.json").read_text())["start"]
        self.model = nudgepf.create("model", "sks", cells=cells)
        reader = nudgepf.create("model", "sks", sensors=2 * cells)  # carries it to this mesh
        self.state = np.repeat(reader.observe(np.array([start])), particles, axis=0)
        random = np.random.default_rng(1)
        self.noise = random.normal(size=(particles, STEPS, cells))
        self.cotangents = {k: random.normal(size=(particles, k, 10)) for k in (1, 10)}

    def forward(self) -> Any:
        return self.model.advance(self.state, self.noise)

    def with_sweeps(self, count: int) -> Any:
        linearisation = self.model.linearise(self.state, self.noise)
        return linearisation, linearisation.pull_back(self.cotangents[count])


def time_sweeps() -> list[float]:
    window = Window()
    assert np.isfinite(window.with_sweeps(10)[1]).all()
    sweeps = [partial(window.with_sweeps, count) for count in (1, 10)]
    return best_times(window.forward, *sweeps, rounds=300)


def time_scales() -> list[float]:
    windows = [Window(), *(Window(*size) for size in SCALES.values())]
    assert all(np.isfinite(window.forward()).all() for window in windows)
    return best_times(*(window.forward for window in windows), rounds=60)


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def weigh(particles: float, cells: float) -> int:
    """What the tape, ten sweeps' gradients and the kernel's working memory add."""
    window = Window(int(particles), int(cells))
    before = resident_bytes()
    held = window.with_sweeps(10)
    added = resident_bytes() - before
    del held
    return added


def count_windows(begin: float, seconds: float) -> float:
    """Windows a second, from a moment at which other children also begin."""
    window, done = Window(), 0
    while time.time() < begin:
        window.forward()
    began = time.time()
    while (now := time.time()) < began + seconds:
        window.forward()
        done += 1
    return done / (now - began)


JOBS: dict[str, Callable[..., object]] = {
    job.__name__: job for job in (time_sweeps, time_scales, weigh, count_windows)
}


def child(job: Callable[..., object], *numbers: float, instructions: str = "") -> list[str]:
    module = [sys.executable, "-m", "benchmarks.sks_kernel"]
    return ["env", f"{CHOICE_VARIABLE}={instructions}", *module, job.__name__, *map(str, numbers)]


def speed_rows(instructions: str, baseline: float | None) -> list[Row]:
    ((forward, one, ten),) = run_together(child(time_sweeps, instructions=instructions))
    name, step = f"sks, {NAMES[instructions]}", forward / (PARTICLES * STEPS)
    rows = [Row(f"{name}: particle-step", 1e6 * step, " µs", detail="90 particles, 5 steps")]
    if baseline:
        must, goal = SPEED_UP_TARGETS.get(instructions, (None, None))
        detail = f"plain Firedrake takes {1e6 * baseline:,.0f} µs a step"
        rows += [Row(f"{name}: against plain Firedrake", baseline / step, "×", must, goal, detail)]
    return [
        *rows,
        Row(f"{name}: forward and 1 adjoint sweep, against forward", one / forward, "×", 1.7, 1.3),
        Row(f"{name}: forward and 10 sweeps, against forward", ten / forward, "×", 3, 2),
    ]


def thread_row(instructions: str) -> Row:
    def rate(processes: int, threads: int) -> float:
        command = child(count_windows, time.time() + 1.5, 1.0, instructions=instructions)
        return sum(run_together(*[command] * processes, threads=threads))

    threaded, apart = np.max([(rate(1, 2), rate(2, 1)) for _ in range(3)], axis=0)
    name = f"sks, {NAMES[instructions]}: two threads against two one-thread runs at once"
    detail = f"{threaded:,.0f} against {apart:,.0f} windows a second"
    return Row(name, 100 * threaded / apart, " %", 80, 95, detail)


def scale_rows() -> list[Row]:
    ((base_time, *times),) = run_together(child(time_scales))
    sizes = [(PARTICLES, CELLS), *SCALES.values()]
    base_memory, *memories = run_together(*(child(weigh, *size) for size in sizes))
    rows = []
    for name, seconds, memory in zip(SCALES, times, memories, strict=True):
        label, detail = f"at {name}, against the paper's size", "10× is linear"
        rows.append(Row(f"sks: time {label}", seconds / base_time, "×", detail=detail))
        detail = f"{memory / 1e6:.1f} MB against {base_memory / 1e6:.1f} MB, with 10 sweeps"
        rows.append(Row(f"sks: memory {label}", memory / base_memory, "×", detail=detail))
    return rows


def firedrake_step_seconds() -> float | None:
    if not FIREDRAKE_PYTHON.exists():
        print("Firedrake is not installed, so sks is not compared with it.", file=sys.stderr)
        return None
    return run_together([FIREDRAKE_PYTHON, "-m", "benchmarks.plain_firedrake"])[0]["step_seconds"]


def measure() -> list[Row]:
    baseline, supported = firedrake_step_seconds(), supported_instructions()
    rows = []
    for instructions in [name for name in supported if name != "portable"] or supported:
        rows += [*speed_rows(instructions, baseline), thread_row(instructions)]
    return rows + scale_rows()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(JOBS[sys.argv[1]](*map(float, sys.argv[2:]))))
    else:
        show(measure())
