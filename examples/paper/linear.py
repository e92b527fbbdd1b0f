"""The paper's two tables: the posterior mean and variance of a linear SDE after one reading."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from common import FILTERS, IN_THE_PAPER, estimate, markdown

import nudgepf
from nudgepf import Analysis, Array

SIZES = 90, 150, 300
SIGMAS = 0.001, 0.1, 1.0, 10.0, 1000.0

# The preset's prior is stationary, so it is also the forecast.
_PRIOR, _ERROR, _READING = 0.5, 0.01, -0.055634
EXACT = {
    "mean": _READING * _PRIOR / (_PRIOR + _ERROR),
    "variance": _ERROR * _PRIOR / (_PRIOR + _ERROR),
    "evidence": math.exp(-0.5 * _READING**2 / (_PRIOR + _ERROR))
    / math.sqrt(2 * math.pi * (_PRIOR + _ERROR)),
}
# What the paper prints, for each of SIZES. Each is from a single run.
_PRINTED: Mapping[str, Mapping[str, tuple[float, ...]]] = {
    "bootstrap": {
        "ess": (21, 19, 17),
        "mean": (-0.071101, -0.050835, -0.042207),
        "variance": (0.008484, 0.007480, 0.008547),
    },
    "temper-jitter": {
        "mean": (-0.051902, -0.066020, -0.064980),
        "variance": (0.013017, 0.010127, 0.009823),
    },
    "nudge": {
        "ess": (55, 51, 51),
        "mean": (-0.057870, -0.061563, -0.057404),
        "variance": (0.010390, 0.009780, 0.009361),
    },
}

Samples = dict[str, Array]
"""For each quantity, a value for each seed."""


def reproduce(seeds: int, seeds_for_sigmas: int) -> list[str]:
    registry = nudgepf.Registry()
    runs = {
        (label, size): _sample(FILTERS[label], size, seeds, registry)
        for label in IN_THE_PAPER
        for size in SIZES
    }
    return [
        _table(runs, "mean", 4, beside=("ESS, %", "ess", ".1f")),
        _table(runs, "variance", 5, beside=("Evidence", "evidence", ".3f")),
        _ess_by_sigma(seeds_for_sigmas, registry),
    ]


def _sample(
    method: Mapping[str, Any], size: int, seeds: int, registry: nudgepf.Registry
) -> Samples:
    ends: list[Analysis] = []
    for seed in range(seeds):
        settings = {"seed": seed, "filter": dict(method), "ensemble.size": size}
        nudgepf.run("linear-sde-paper", settings, on_window=ends.append, registry=registry)
    return {
        "mean": np.array([end.mean[0] for end in ends]),
        "variance": np.array([end.variance[0] for end in ends]),
        "ess": np.array([100 * end.ess for end in ends]),
        "evidence": np.exp([end.log_evidence for end in ends]),
    }


def _table(
    runs: Mapping[tuple[str, int], Samples], name: str, decimals: int, beside: tuple[str, str, str]
) -> str:
    heading, other, form = beside
    rows = []
    for (label, size), samples in runs.items():
        printed = {k: v[SIZES.index(size)] for k, v in _PRINTED[FILTERS[label]["name"]].items()}
        error = np.sqrt(np.mean((samples[name] - EXACT[name]) ** 2))
        aside = f" ({printed[other]})" if other in printed else ""
        rows.append(
            [
                label,
                size,
                estimate(samples[name], f".{decimals}f"),
                f"{error:.{decimals}f}",
                f"{printed[name]:.{decimals}f}".replace("-", "−"),
                estimate(samples[other], form) + aside,
            ]
        )
    note = f" (exact: {EXACT[other]:.3f})" if other in EXACT else " (paper)"
    header = ["Filter", "Particles", name.title(), "RMS error of a run", "Paper", heading + note]
    return markdown(f"Posterior {name} (exact: {EXACT[name]:.6f})", header, rows)


def _ess_by_sigma(seeds: int, registry: nudgepf.Registry) -> str:
    rows = []
    for label in ("nudge, exact", "nudge, published"):
        methods = ({**FILTERS[label], "sigma": sigma} for sigma in SIGMAS)
        shares = (_sample(method, SIZES[-1], seeds, registry)["ess"] for method in methods)
        rows.append([label, *(estimate(ess, ".1f") for ess in shares)])
    header = ["Filter", *(f"σ = {sigma:g}" for sigma in SIGMAS)]
    return markdown(f"ESS in %, with {SIZES[-1]} particles", header, rows)
