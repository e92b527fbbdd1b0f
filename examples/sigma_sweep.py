"""How σ and the nudge's other options fare on twin experiments of the paper's SKS set-up.

Run `python examples/sigma_sweep.py`. It takes a few minutes, and prints a Markdown table.
"""

import warnings

import numpy as np

import nudgepf

SEEDS = range(101, 117)
PARTICLES, WINDOWS, STEPS = 90, 100, 5
BASELINE = "temper-jitter"
FILTERS: dict[str, dict[str, object]] = {
    BASELINE: {"name": "temper-jitter"},
    **{f"nudge, σ = {s:g}": {"name": "nudge", "sigma": s} for s in (0.01, 0.1, 1, 10, 100)},
    "nudge, stages 2 and 3 off": {"name": "nudge", "stages": 1},
    "nudge, then temper from θ₀ = 0.25": {"name": "nudge", "theta_0": 0.25},
    "nudge, published (biased), σ = 0.1": {"name": "nudge", "variant": "published", "sigma": 0.1},
}


def run_twin(method: dict[str, object], seed: int) -> dict[str, float]:
    """One run's scores. The truth and the readings depend on the seed alone."""
    experiment = {
        "seed": seed,
        "model": {"name": "sks"},
        "ensemble": {"size": PARTICLES},
        "observations": {"variance": 2.5},
        "twin": {"windows": WINDOWS, "steps": STEPS, "seed": seed, "common_start": True},
        "filter": method,
        "output": {"innovations": False},
    }
    records = []
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        summary = nudgepf.run(experiment, on_window=lambda window: records.append(window.record))
    return {
        **{name: summary[name] for name in ("state_rmse", "spread", "ess")},
        "held_back": float(np.mean([record.get("held_back", 0.0) for record in records])),
        "rounds": float(np.mean([record["rounds"] for record in records])),
        "runs": summary["model_steps"] / (PARTICLES * WINDOWS * STEPS),
    }


def with_error(values: nudgepf.Array, sign: str = "") -> str:
    return f"{values.mean():{sign}.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def main() -> None:
    print("| Filter | `state_rmse` | Excess | `spread` | ESS | Held back | Rounds | Model runs |")
    print("|---" * 8 + "|")
    errors = {}
    for label, method in FILTERS.items():
        runs = [run_twin(method, seed) for seed in SEEDS]
        scores = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        errors[label] = scores["state_rmse"]
        cells = [
            with_error(errors[label]),
            # Seed by seed, so that the luck of each twin cancels.
            "" if label == BASELINE else with_error(errors[label] - errors[BASELINE], "+"),
            f"{scores['spread'].mean():.3f}",
            *(f"{100 * scores[name].mean():.1f} %" for name in ("ess", "held_back")),
            *(f"{scores[name].mean():.1f}" for name in ("rounds", "runs")),
        ]
        print("|", " | ".join([label, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
