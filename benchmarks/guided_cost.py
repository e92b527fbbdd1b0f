"""How much faster guided filters than temper-jitter, on one core."""

import json
import sys

import numpy as np

from benchmarks.filter_cost import _window_seconds
from benchmarks.harness import Row, run_together, show


def measure() -> list[Row]:
    (seconds,) = run_together([sys.executable, "-m", "benchmarks.guided_cost", "--child"])
    slow, fast = seconds["temper-jitter"], seconds["guided"]
    title = "Speed of guided over temper-jitter on `sks-standard`"
    return [Row(title, slow / fast, "×", 5, 12, f"{fast:.2f} s against {slow:.2f} s")]


def _best_seconds() -> dict[str, float]:
    names = "temper-jitter", "guided"
    rounds = [[_window_seconds(name) for name in names] for _ in range(3)]
    return dict(zip(names, np.min(rounds, axis=0).sum(axis=1).tolist(), strict=True))


if __name__ == "__main__":
    if "--child" in sys.argv:
        print(json.dumps(_best_seconds()))
    else:
        show(measure())
