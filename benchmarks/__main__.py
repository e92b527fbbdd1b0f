"""Run every benchmark, or the named ones, and print one table."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import ROOT

everything = sorted(
    path.stem
    for path in Path(__file__).parent.glob("[a-z]*.py")
    if "\ndef measure(" in path.read_text()
)
print("| Measure | Measured | Must | Goal | Met | Detail |\n|---|---|---|---|---|---|", flush=True)
# A process for each, so that none warms or fills the memory of the next.
failed = [
    name
    for name in sys.argv[1:] or everything
    if subprocess.call(
        [sys.executable, "-m", f"benchmarks.{name}"],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
]
if failed:
    sys.exit(f"These benchmarks could not run: {', '.join(failed)}")
