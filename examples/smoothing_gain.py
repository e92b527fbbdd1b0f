"""What smoothing gains on the SKS readings of the tests: the table in docs/method.md.

python examples/smoothing_gain.py [FILTER ...]
"""

import statistics
import sys
import warnings
from pathlib import Path

import nudgepf

EXPERIMENT = Path(__file__).parent.parent / "tests/data/sks-standard/experiment.toml"
FILTERS = "guided", "etkf", "local-guided", "nudge", "temper-jitter"
LAG, SEEDS = 2, range(1, 6)


def errors(name: str, seed: int) -> tuple[float, float]:
    settings = {"filter.name": name, "seed": seed, "output.smoothing_lag": LAG}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        summary = nudgepf.run(EXPERIMENT, settings | {"output.innovations": False})
    return summary["state_rmse"], summary["smoothed_rmse"]


if __name__ == "__main__":
    print("| Filter | `state_rmse` | `smoothed_rmse` | Ratio | Its range |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or FILTERS:
        runs = [errors(name, seed) for seed in SEEDS]
        filtered, smoothed = map(statistics.mean, zip(*runs, strict=True))
        ratios = [after / before for before, after in runs]
        print(
            f"| `{name}` | {filtered:.3f} | {smoothed:.3f} | {smoothed / filtered:.3f} "
            f"| {min(ratios):.3f}–{max(ratios):.3f} |",
            flush=True,
        )
