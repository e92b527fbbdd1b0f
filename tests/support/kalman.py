"""The exact answer for the linear model, and a Monte Carlo comparison with it."""

import itertools
import warnings
from collections import namedtuple

import numpy as np

import nudgepf

NAN = np.nan
SCALAR = {"drift": 1.0, "diffusion": 1.0, "dt": 0.1, "prior_mean": 0.3, "prior_variance": 0.5}
MATRIX = {
    "drift": [[0.8, -0.6, 0.0], [0.5, 0.4, 0.2], [0.0, -0.3, 1.2]],
    "diffusion": [[0.9, 0.0], [0.3, 0.6], [-0.2, 0.7]],
    "dt": 0.1,
    "prior_mean": [0.4, -0.2, 0.1],
    "prior_variance": [[0.3, 0.1, 0.0], [0.1, 0.2, 0.0], [0.0, 0.0, 0.25]],
    "observation_matrix": [[1.0, 0.0, 0.5], [0.0, 1.0, -0.4]],
}
# Each case: the model's parameters, the times, the readings and their error variance.
CASES = {
    "scalar": (SCALAR, [0.4, 0.8, 1.2], [[0.5], [-0.2], [0.3]], [0.05]),
    "matrix": (MATRIX, [0.3, 0.6, 0.9], [[0.7, -0.4], [0.2, 0.1], [-0.3, 0.3]], [0.1, 0.2]),
    # Uneven times, a reading at the start time, and rows that are partly or wholly missing.
    "gappy": (
        MATRIX,
        [0.0, 0.2, 0.3, 0.7, 0.8],
        [[0.6, NAN], [NAN, NAN], [NAN, -0.5], [0.1, 0.2], [NAN, NAN]],
        [0.1, 0.2],
    ),
    "first-missing": (MATRIX, [0.1, 0.4], [[NAN, NAN], [0.8, NAN]], [0.1, 0.2]),
}


def kalman(parameters, times, readings, variance, start_time=0.0, *, inputs=None):
    """Means, variances and cumulative log evidence of the midpoint scheme, a row for each time.

    `variance` is one for each sensor, a covariance matrix, or a function of the row's index that
    gives either. `inputs` is a function of time that gives u.
    """
    rows = _filtered(parameters, times, readings, variance, start_time, inputs)
    columns = zip(*((row.mean, np.diag(row.covariance), row.evidence) for row in rows), strict=True)
    return [np.array(column) for column in columns]


def smoother(parameters, times, readings, variance, lag, *, inputs=None):
    """Rauch, Tung and Striebel's means and variances, each given up to `lag` more rows."""
    rows, smoothed = _filtered(parameters, times, readings, variance, 0.0, inputs), []
    for index in range(len(rows)):
        stretch = rows[index : index + lag + 1]
        mean, covariance = stretch[-1].mean, stretch[-1].covariance
        for row, later in reversed(list(itertools.pairwise(stretch))):
            gain = row.covariance @ later.transition.T @ np.linalg.inv(later.forecast_covariance)
            mean = row.mean + gain @ (mean - later.forecast_mean)
            covariance = row.covariance + gain @ (covariance - later.forecast_covariance) @ gain.T
        smoothed.append((mean, np.diag(covariance)))
    return [np.array(column) for column in zip(*smoothed, strict=True)]


_Row = namedtuple("_Row", "transition forecast_mean forecast_covariance mean covariance evidence")


def _filtered(parameters, times, readings, variance, now, inputs):
    mean = np.atleast_1d(parameters["prior_mean"]).astype(float)
    eye, dt = np.eye(len(mean)), parameters["dt"]
    drift, diffusion, covariance = (
        np.atleast_2d(parameters[key]) for key in ("drift", "diffusion", "prior_variance")
    )
    sensors = np.atleast_2d(parameters.get("observation_matrix", eye))
    implicit = np.linalg.inv(eye + drift * dt / 2)
    step, kick = implicit @ (eye - drift * dt / 2), implicit @ diffusion
    rows, evidence = [], 0.0
    for index, (time, reading) in enumerate(zip(times, np.array(readings), strict=True)):
        steps = round((time - now) / dt)
        for number in range(steps):
            mean, covariance = step @ mean, step @ covariance @ step.T + dt * kick @ kick.T
            if inputs:
                mean += dt * implicit @ parameters["input_matrix"] @ inputs(now + number * dt)
        forecast, now = (np.linalg.matrix_power(step, steps), mean, covariance), time
        if (read := ~np.isnan(reading)).any():
            errors = np.array(variance(index) if callable(variance) else variance)
            errors = (errors if errors.ndim == 2 else np.diag(errors))[np.ix_(read, read)]
            seen, miss = sensors[read], reading[read] - sensors[read] @ mean
            spread = seen @ covariance @ seen.T + errors
            gain = np.linalg.solve(spread, seen @ covariance).T
            kept = eye - gain @ seen  # Joseph's form, which keeps its digits under a vague prior
            mean, covariance = (
                mean + gain @ miss,
                kept @ covariance @ kept.T + gain @ errors @ gain.T,
            )
            distance = miss @ np.linalg.solve(spread, miss)
            evidence -= 0.5 * (distance + np.linalg.slogdet(2 * np.pi * spread)[1])
        rows.append(_Row(*forecast, mean, covariance, evidence))
    return rows


def standard_errors(values, expected):
    """The largest error of the mean over runs, which lie along axis 0, in its standard errors."""
    values = np.array(values)
    standard_error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return float(np.max(np.abs(values.mean(axis=0) - expected) / (standard_error + 1e-12)))


def errors_from_kalman(case, method, *, size=1000, runs=24, **options):
    """The largest error of the mean, variance and log evidence, in Monte Carlo standard errors."""
    parameters, times, readings, variance = CASES[case]
    registry = nudgepf.Registry()
    model = registry.create("model", "linear-sde", **parameters)
    options = {"size": size, "variance": variance, "registry": registry, **options}
    estimates = []
    for seed in range(runs):
        run = nudgepf.Assimilation(model, method, seed=seed, innovations=False, **options)
        with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
            estimates.append(list(run.iterate(times, readings)))
    errors = {}
    exact = kalman(parameters, times, readings, variance)
    for name, expected in zip(("mean", "variance", "log_evidence"), exact, strict=True):
        values = np.array([[getattr(window, name) for window in run] for run in estimates])
        errors[name] = standard_errors(values, expected)
    return errors


# Student's t with 23 degrees of freedom passes this once in 20,000 times.
LIMIT = 5.0


def assert_matches_kalman(case, method, **options):
    errors = errors_from_kalman(case, method, **options)
    assert max(errors.values()) < LIMIT, errors
