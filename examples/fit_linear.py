"""Fits of many linear twins, set against the exact Kalman likelihood.

    python examples/fit_linear.py [TWINS]

For a scalar and a matrix model it prints the log likelihood that the estimates lose, their
standard errors over the exact ones, and how often the 95 % intervals cover the truth.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import nudgepf

WINDOWS, DT = 100, 0.5
SCALE = {"lower": 0.05, "upper": 10, "scale": "log", "start": 5}
# Each case: the model, the error variances, the particles, and the unknowns with their truths.
CASES = {
    "scalar": (
        {"drift": [[0.5]], "diffusion": [[1.0]], "prior_variance": [[1.0]]},
        [0.5],
        1000,
        {"model.diffusion[0][0]": (SCALE, 1.0), "observations.variance[0]": (SCALE, 0.5)},
    ),
    "matrix": (
        {
            "drift": [[0.5, -0.8], [0.3, 0.6]],
            "diffusion": [[1.0, 0.0], [0.2, 0.6]],
            "prior_variance": [[1.0, 0.0], [0.0, 1.0]],
        },
        [0.5, 0.8],
        1000,
        {
            "model.drift[0][1]": ({"lower": -4, "upper": 3, "start": 2}, -0.8),
            "model.diffusion[0][0]": (SCALE, 1.0),
            "observations.variance[1]": (SCALE, 0.8),
        },
    ),
}


def kalman(settings: dict[str, np.ndarray], readings: np.ndarray) -> float:
    """The log likelihood of the midpoint scheme, with a reading after each step."""
    drift, eye = settings["model.drift"], np.eye(readings.shape[1])
    step = np.linalg.solve(eye + drift * DT / 2, eye - drift * DT / 2)
    kick = np.linalg.solve(eye + drift * DT / 2, settings["model.diffusion"])
    mean, covariance, total = np.zeros(len(eye)), settings["model.prior_variance"], 0.0
    for reading in readings:
        mean, covariance = step @ mean, step @ covariance @ step.T + DT * kick @ kick.T
        inverse = np.linalg.inv(covariance + np.diag(settings["observations.variance"]))
        miss, gain = reading - mean, covariance @ inverse
        total -= 0.5 * (miss @ inverse @ miss - np.log(np.linalg.det(inverse / (2 * np.pi))))
        mean, covariance = mean + gain @ miss, covariance - gain @ covariance
    return total


def one_twin(case: str, seed: int) -> tuple[float, np.ndarray, np.ndarray, int]:
    model, variances, size, unknowns = CASES[case]
    experiment = {
        "seed": seed,
        "model": {"name": "linear-sde", "dt": DT, **model},
        "observations": {"variance": variances},
        "twin": {"windows": WINDOWS},
        "ensemble": {"size": size},
        "filter": {"name": "bootstrap"},
        "fit": {"unknowns": {name: bounds for name, (bounds, _) in unknowns.items()}},
    }
    with tempfile.TemporaryDirectory() as out:
        result = nudgepf.fit(experiment, out=out, processes=1)
        readings = np.loadtxt(Path(out, "twin/observations.csv"), delimiter=",", skiprows=1)[:, 1:]

    def likelihood(values: np.ndarray) -> float:
        settings = {f"model.{key}": np.array(value) for key, value in model.items()}
        settings["observations.variance"] = np.array(variances)
        for name, value in zip(unknowns, values, strict=True):
            key, *entry = name.replace("]", "").split("[")
            settings[key][tuple(map(int, entry))] = value
        return kalman(settings, readings)

    value, error, lower, upper = (
        np.array([found[key] for found in result["estimates"].values()], dtype=float)
        for key in ("value", "standard_error", "lower", "upper")
    )
    truth = np.array([true for _, true in unknowns.values()])
    limits = [(bounds["lower"], bounds["upper"]) for bounds, _ in unknowns.values()]
    best = minimize(lambda x: -likelihood(x), value, bounds=limits).x
    loss = likelihood(best) - likelihood(value)
    covered = (lower <= truth) & (truth <= upper)
    return loss, error / exact_errors(likelihood, best), covered, result["runs"]


def exact_errors(likelihood, best: np.ndarray, step: float = 1e-3) -> np.ndarray:
    steps, signs = step * np.eye(len(best)), [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    sums = [
        [sum(a * b * likelihood(best + a * one + b * other) for a, b in signs) for one in steps]
        for other in steps
    ]
    return 2 * step * np.sqrt(np.diag(np.linalg.inv(-np.array(sums))))


if __name__ == "__main__":
    warnings.simplefilter("ignore", nudgepf.NudgepfWarning)
    twins = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    for case in CASES:
        outcomes = [one_twin(case, seed) for seed in range(twins)]
        loss, ratio, covered, runs = map(np.array, zip(*outcomes, strict=True))
        print(
            f"{case}, {twins} twins, {runs.mean():.0f} runs each:\n"
            f"  log likelihood lost: median {np.median(loss):.3f}, worst {loss.max():.3f}\n"
            f"  standard error / exact: median {np.nanmedian(ratio):.2f}, from "
            f"{np.nanmin(ratio):.2f} to {np.nanmax(ratio):.2f}; "
            f"{np.sum(np.abs(ratio - 1) < 0.25)} of {ratio.size} within 25 %\n"
            f"  intervals that cover the truth: {covered.sum()} of {covered.size}",
            flush=True,
        )
