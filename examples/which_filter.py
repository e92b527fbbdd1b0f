"""Every filter's error, spread and cost on five problems: the table in docs/which-filter.md.

Run `python examples/which_filter.py` from a clone. It takes about ten minutes, and prints
a Markdown table. `--problem` and `--filter` choose a part of it.
"""

import time
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np

import nudgepf

DATA = Path(__file__).resolve().parent.parent / "tests" / "data"
SKS_SETS = "sks-standard", "sks-sharp", "sks-dense", "sks-sparse"
# Each problem: the experiment, and settings that give every seed the same truth and readings.
PROBLEMS: dict[str, tuple[Path | str, dict[str, Any]]] = {
    **{name: (DATA / name / "experiment.toml", {}) for name in SKS_SETS},
    "lorenz-63-noisy": ("lorenz-63-noisy", {"twin.seed": 1}),
}
FILTERS: dict[str, dict[str, Any]] = {
    "bootstrap": {"name": "bootstrap"},
    "temper-jitter": {"name": "temper-jitter"},
    "nudge": {"name": "nudge"},
    "nudge, then temper": {"name": "nudge", "theta_0": 0.25},
    "etkf": {"name": "etkf"},
    "guided": {"name": "guided"},
}
JITTERS: dict[str, dict[str, Any]] = {  # run only when asked for
    "adaptive": {"name": "temper-jitter", "jitter_adapt": True},
    "langevin": {"name": "temper-jitter", "jitter_adapt": True, "jitter_move": "langevin"},
}
SCORES = "state_rmse", "spread", "crps"


def run_once(problem: str, method: str, seed: int) -> dict[str, float]:
    """One run's scores, and its costs in the filter alone."""
    experiment, fixed = PROBLEMS[problem]
    settings = {f"filter.{key}": value for key, value in (FILTERS | JITTERS)[method].items()}
    settings |= fixed | {"seed": seed, "output.innovations": False}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        stamps: list[tuple[float, float, float]] = []
        summary = nudgepf.run(
            experiment,
            settings,
            on_window=lambda w: stamps.append(
                (time.process_time(), time.perf_counter(), w.seconds)
            ),
        )
    # The filter's wall time in each window, scaled by the share of a core that it then had.
    cpu, wall, filtering = np.transpose(stamps)
    seconds = float((filtering[1:] * np.diff(cpu) / np.diff(wall)).sum())
    kept = *SCORES, "model_steps", "adjoint_steps"
    return {name: summary[name] for name in kept} | {"seconds": seconds}


def run_seeds(problem: str, method: str, seeds: int) -> dict[str, nudgepf.Array]:
    runs = [run_once(problem, method, seed) for seed in range(1, seeds + 1)]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def cells(found: dict[str, nudgepf.Array], bootstrap: dict[str, nudgepf.Array]) -> list[str]:
    scores = [
        f"{found[name].mean():.3f} ± {found[name].std(ddof=1) / np.sqrt(len(found[name])):.3f}"
        for name in SCORES
    ]
    costs = [
        found["model_steps"].mean() / bootstrap["model_steps"].mean(),
        found["adjoint_steps"].mean() / bootstrap["model_steps"].mean(),
        np.median(found["seconds"]) / np.median(bootstrap["seconds"]),
    ]
    return scores + [f"{cost:.1f}" for cost in costs]


@click.command(help=__doc__)
@click.option("--problem", "problems", multiple=True, type=click.Choice(list(PROBLEMS)))
@click.option("--filter", "methods", multiple=True, type=click.Choice([*FILTERS, *JITTERS]))
@click.option("--seeds", default=5, type=click.IntRange(2), show_default=True)
def main(problems: tuple[str, ...], methods: tuple[str, ...], seeds: int) -> None:
    print("| Problem | Filter | Error | Spread | CRPS | Model steps | Adjoint steps | CPU |")
    print("|---|---" + "|--:" * 6 + "|")
    for problem in problems or PROBLEMS:
        bootstrap = run_seeds(problem, "bootstrap", seeds)
        for row, method in enumerate(methods or FILTERS):
            found = bootstrap if method == "bootstrap" else run_seeds(problem, method, seeds)
            labels = ["" if row else f"`{problem}`", method]
            print("|", " | ".join(labels + cells(found, bootstrap)), "|", flush=True)


if __name__ == "__main__":
    main()
