"""How soon the command line answers."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, best_times, show

COMMAND = Path(sys.executable).parent / "nudgepf"


def measure() -> list[Row]:
    words = "--help", "plugins"
    calls = [partial(subprocess.run, [COMMAND, w], check=True, capture_output=True) for w in words]
    return [
        Row(f"`nudgepf {word}`", seconds, " s", 0.5, 0.2)
        for word, seconds in zip(words, best_times(*calls), strict=True)
    ]


if __name__ == "__main__":
    show(measure())
