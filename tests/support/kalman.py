"""The exact answer for the linear model, and a Monte Carlo comparison with it."""

import warnings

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


def kalman(parameters, times, readings, variance, start_time=0.0):
    """Means, variances and cumulative log evidence of the midpoint scheme, a row for each time."""
    mean = np.atleast_1d(parameters["prior_mean"]).astype(float)
    eye, dt = np.eye(len(mean)), parameters["dt"]
    drift, diffusion, covariance = (
        np.atleast_2d(parameters[key]) for key in ("drift", "diffusion", "prior_variance")
    )
    sensors = np.atleast_2d(parameters.get("observation_matrix", eye))
    step = np.linalg.solve(eye + drift * dt / 2, eye - drift * dt / 2)
    kick = np.linalg.solve(eye + drift * dt / 2, diffusion)
    rows, evidence = [], 0.0
    for gap, reading in zip(np.diff([start_time, *times]), np.array(readings), strict=True):
        for _ in range(round(gap / dt)):
            mean, covariance = step @ mean, step @ covariance @ step.T + dt * kick @ kick.T
        for sensor, value, error in zip(sensors, reading, variance, strict=True):
            if not np.isnan(value):
                spread, miss = sensor @ covariance @ sensor + error, value - sensor @ mean
                gain = covariance @ sensor / spread
                mean, covariance = mean + gain * miss, covariance - spread * np.outer(gain, gain)
                evidence -= 0.5 * (miss**2 / spread + np.log(2 * np.pi * spread))
        rows.append((mean, np.diag(covariance), evidence))
    return [np.array(column) for column in zip(*rows, strict=True)]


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
        standard_error = values.std(axis=0, ddof=1) / np.sqrt(runs)
        errors[name] = np.max(np.abs(values.mean(axis=0) - expected) / (standard_error + 1e-12))
    return errors


# Student's t with 23 degrees of freedom passes this once in 20,000 times.
LIMIT = 5.0


def assert_matches_kalman(case, method, **options):
    errors = errors_from_kalman(case, method, **options)
    assert max(errors.values()) < LIMIT, errors
