"""Every filter's error, spread and cost on five problems: the table in docs/which-filter.md.

Run `python examples/which_filter.py` from a clone. It takes about a quarter of an hour, and prints
a Markdown table. `--problem` and `--filter` choose a part of it.
"""

import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

import nudgepf

Settings = dict[str, Any]

DATA = Path(__file__).resolve().parent.parent / "tests" / "data"
SKS_SETS = "sks-standard", "sks-sharp", "sks-dense", "sks-sparse"
TIMED_WINDOWS = 30
# Each problem: the experiment, and settings that give every seed the same truth and readings.
PROBLEMS: dict[str, tuple[Path | str, Settings]] = {
    **{name: (DATA / name / "experiment.toml", {}) for name in SKS_SETS},
    "lorenz-63-noisy": ("lorenz-63-noisy", {"twin.seed": 1}),
}
FILTERS: dict[str, Settings] = {
    "bootstrap": {"name": "bootstrap"},
    "temper-jitter": {"name": "temper-jitter"},
    "nudge": {"name": "nudge"},
    "nudge, then temper": {"name": "nudge", "theta_0": 0.25},
    "etkf": {"name": "etkf"},
    "guided": {"name": "guided"},
}
JITTERS: dict[str, Settings] = {  # run only when asked for
    "adaptive": {"name": "temper-jitter", "jitter_adapt": True},
    "langevin": {"name": "temper-jitter", "jitter_adapt": True, "jitter_move": "langevin"},
}


def run(problem: str, method: str, settings: Settings, **options: Any) -> dict[str, Any]:
    experiment, fixed = PROBLEMS[problem]
    chosen = {f"filter.{key}": value for key, value in (FILTERS | JITTERS)[method].items()}
    settings = settings | fixed | chosen | {"output.innovations": False}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        return nudgepf.run(experiment, settings, **options)


def scores(problem: str, method: str, seeds: int, free_steps: int) -> list[str]:
    """Means over the seeds with their standard errors, and then the steps taken."""
    runs = [run(problem, method, {"seed": seed}) for seed in range(1, seeds + 1)]
    cells = []
    for name in ("state_rmse", "spread", "crps"):
        values = np.array([summary[name] for summary in runs])
        cells.append(f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(seeds):.3f}")
    for name in ("model_steps", "adjoint_steps"):
        cells.append(f"{np.mean([summary[name] for summary in runs]) / free_steps:.1f}")
    return cells


class EnoughWindows(Exception):
    """Ends a timed run early."""


def window_seconds(problem: str, method: str) -> nudgepf.Array:
    """The CPU time of some windows after the first, scoring included."""
    stamps: list[float] = []

    def stamp(analysis: nudgepf.Analysis) -> None:
        stamps.append(time.process_time())
        if analysis.window > TIMED_WINDOWS:
            raise EnoughWindows

    with suppress(EnoughWindows):
        run(problem, method, {}, on_window=stamp)
    return np.diff(stamps)


def relative_cpu(problem: str, method: str) -> float:
    """It takes turns with bootstrap. Repeats do the same work, so each window's best counts."""
    rounds = [[window_seconds(problem, name) for name in (method, "bootstrap")] for _ in range(2)]
    seconds, baseline = np.min(rounds, axis=0).sum(axis=1)
    return 1.0 if method == "bootstrap" else float(seconds / baseline)


@click.command(help=__doc__)
@click.option("--problem", "problems", multiple=True, type=click.Choice(list(PROBLEMS)))
@click.option("--filter", "methods", multiple=True, type=click.Choice([*FILTERS, *JITTERS]))
@click.option("--seeds", default=5, type=click.IntRange(2), show_default=True)
def main(problems: Sequence[str], methods: Sequence[str], seeds: int) -> None:
    print("| Problem | Filter | Error | Spread | CRPS | Model steps | Adjoint steps | CPU |")
    print("|---|---" + "|--:" * 6 + "|")
    for problem in problems or PROBLEMS:
        free_steps = run(problem, "bootstrap", {})["model_steps"]
        for row, method in enumerate(methods or FILTERS):
            cells = ["" if row else f"`{problem}`", method]
            cells += scores(problem, method, seeds, free_steps)
            cells.append(f"{relative_cpu(problem, method):.1f}")
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
