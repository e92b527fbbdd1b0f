"""Exact likelihoods and their maxima, to set fits against."""

import numpy as np
from scipy.optimize import minimize

import nudgepf

FLOWS = np.loadtxt(
    nudgepf.Registry().preset_path("nile").with_suffix(".csv"), delimiter=",", skiprows=2
)[:, 1]
NILE_UNKNOWNS = {
    "model.diffusion": {"lower": 1, "upper": 200, "scale": "log"},
    "observations.variance": {"lower": 1e3, "upper": 1e5, "scale": "log"},
}


def nile_likelihood(diffusion, error, years=None):
    """By the Kalman filter, for whole arrays of settings."""
    mean, variance, total = 1120.0, 15099.0, 0.0
    for flow in FLOWS[:years]:
        variance = variance + diffusion**2
        spread, miss = variance + error, flow - mean
        total = total - 0.5 * (miss**2 / spread + np.log(2 * np.pi * spread))
        mean, variance = mean + variance / spread * miss, variance * error / spread
    return total


def exact_fit(likelihood, guess):
    """The maximum's place and height, and the standard errors from the curvature there."""
    size = np.abs(guess)
    best = size * minimize(lambda x: -likelihood(*(size * x)), np.sign(guess)).x
    steps = np.diag(1e-3 * size)
    signs = [(a, b) for a in (1, -1) for b in (1, -1)]
    sums = [
        [sum(a * b * likelihood(*(best + a * one + b * other)) for a, b in signs) for one in steps]
        for other in steps
    ]
    curvature = -np.array(sums) / np.outer(2e-3 * size, 2e-3 * size)
    return best, likelihood(*best), np.sqrt(np.diag(np.linalg.inv(curvature)))


def column(result, key):
    return np.array([estimate[key] for estimate in result["estimates"].values()])


def kinds(result):
    return {warning["kind"] for warning in result["warnings"]}
