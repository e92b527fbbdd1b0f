"""The filtering time of the filters against each other, on one core."""

import json
import sys
import warnings

import numpy as np

import nudgepf
from benchmarks.harness import ROOT, Row, run_together, show

EXPERIMENT = ROOT / "tests" / "data" / "sks-standard" / "experiment.toml"
LIMITS = {"nudge": (35, 15), "temper-jitter": (45, 33)}
ROUNDS = 3


def measure() -> list[Row]:
    (seconds,) = run_together([sys.executable, "-m", "benchmarks.filter_cost", "--child"])
    slow, fast = seconds["temper-jitter"], seconds["guided"]
    title = "Speed of guided over temper-jitter on `sks-standard`"
    guided = Row(title, slow / fast, "×", 5, 12, f"{fast:.2f} s against {slow:.2f} s")
    return [
        Row(
            f"Time of {name} against bootstrap on `sks-standard`",
            seconds[name] / seconds["bootstrap"],
            "×",
            must,
            goal,
            f"{seconds[name]:.2f} s against {seconds['bootstrap']:.3f} s",
        )
        for name, (must, goal) in LIMITS.items()
    ] + [guided]


def _best_seconds() -> dict[str, float]:
    """The filters take turns. Every repeat does the same work, so each window's best counts."""
    names = "bootstrap", "guided", *LIMITS
    rounds = [[_window_seconds(name) for name in names] for _ in range(ROUNDS)]
    return dict(zip(names, np.min(rounds, axis=0).sum(axis=1).tolist(), strict=True))


def _window_seconds(name: str) -> list[float]:
    seconds: list[float] = []
    settings = {"filter.name": name, "output.innovations": False}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        nudgepf.run(EXPERIMENT, settings, on_window=lambda window: seconds.append(window.seconds))
    return seconds


if __name__ == "__main__":
    if "--child" in sys.argv:
        print(json.dumps(_best_seconds()))
    else:
        show(measure())
