"""A strongly nonlinear scalar model, and its exact filter by quadrature on a grid."""

import functools
import warnings

import numpy as np
from scipy.stats import norm

import nudgepf


class DoubleWell(nudgepf.Model):
    """x' = x + Δt·8(x − x³)/(1 + x²) + c√Δt ξ, read through a polynomial.

    A step that starts below `cliff` fails, as a solver might.
    """

    dt = 0.1
    state_size = noise_size = sensor_count = 1

    def __init__(self, sensor, cliff=-np.inf, kick=0.35, prior=(0.2, 0.5)):
        self.sensor, self.cliff = np.polynomial.Polynomial(sensor), cliff
        self.kick, self.prior = kick, norm(*prior)

    def drift(self, x):
        return np.where(x < self.cliff, np.nan, x + self.dt * 8 * (x - x**3) / (1 + x**2))

    def advance(self, state, noise, time=0.0):
        for step in range(noise.shape[1]):
            state = self.drift(state) + self.kick * noise[:, step]
        return state

    def observe(self, state):
        return self.sensor(state)

    def sample_prior(self, draws):
        return self.prior.mean() + self.prior.std() * draws.normal(1)

    def linearise(self, state, noise, time=0.0):
        slopes = np.empty(noise.shape)
        for step in range(noise.shape[1]):
            x2 = state[:, None] ** 2
            slopes[:, :step] *= 1 + self.dt * 8 * (1 - 4 * x2 - x2**2) / (1 + x2) ** 2
            slopes[:, step] = self.kick
            state = self.advance(state, noise[:, step : step + 1])
        slopes *= self.sensor.deriv()(state)[:, None]
        return nudgepf.Linearisation(
            state, self.observe(state), lambda cotangents: cotangents[..., None] * slopes[:, None]
        )


STEPS = 3
# Each case: the model, the readings, one every STEPS steps, and their error variance.
CASES = {
    # The readings drag the state from one well to the other.
    "cubic": (DoubleWell([0, 0.5, 0, 1]), [2.0, -0.6, -2.5], 0.02),
    # The sign is barely seen, so the posterior has two modes.
    "bimodal": (DoubleWell([0, 0.1, 1]), [1.2, 0.3, 1.6], 0.02),
    # One well and mild noise: a linearisation is a good guide, but not to within the error.
    "sharp": (DoubleWell([0, 1], kick=0.06, prior=(1.0, 0.1)), [1.12, 0.9], 2e-6),
    # Many paths fail, among them zero-noise paths from starts that other noise would save.
    "cliff": (DoubleWell([0, 0.5, 0, 1], cliff=-0.5), [-0.4, 0.2], 0.02),
}


@functools.cache
def by_quadrature(case, points=2000):
    model, readings, variance = CASES[case]
    return grid_filter(model, readings, lambda y, at: norm.pdf(y, at, np.sqrt(variance)), points)


def grid_filter(model, readings, density, points=2000):
    """Means, variances and cumulative log evidence, by the midpoint rule.

    `density(reading, values)` is the likelihood at each of the grid's values at the sensor. A
    reading may be a row, for a sensor that is read several times. NaN marks a missing one.
    """
    width = 20 * model.prior.std() / points
    grid = round(model.prior.mean()) + width * (np.arange(points) + 0.5 - points / 2)
    transition = np.nan_to_num(norm.pdf(grid[:, None], model.drift(grid), model.kick)) * width
    mass, rows, evidence = model.prior.pdf(grid) * width, [], 0.0
    for reading in readings:
        for _ in range(STEPS):
            mass = transition @ mass
        for value in np.atleast_1d(reading):
            mass *= 1.0 if np.isnan(value) else density(value, model.sensor(grid))
        evidence += np.log(mass.sum())
        mass /= mass.sum()
        mean = mass @ grid
        rows.append((mean, mass @ (grid - mean) ** 2, evidence))
    return dict(zip(("mean", "variance", "log_evidence"), np.transpose(rows), strict=True))


def filter_runs(case, method, *, size=1000, runs=24):
    """For each seed, the analysis of each window."""
    model, readings, variance = CASES[case]
    times = model.dt * STEPS * np.arange(1, len(readings) + 1)
    options = {"size": size, "variance": variance, "registry": nudgepf.Registry()}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        return [
            list(run.iterate(times, readings))
            for seed in range(runs)
            for run in [
                nudgepf.Assimilation(model, method, seed=seed, innovations=False, **options)
            ]
        ]


def errors_from_quadrature(case, runs):
    """The largest error of the mean, variance and log evidence, in Monte Carlo standard errors."""
    errors = {}
    for name, expected in by_quadrature(case).items():
        values = np.array([[np.squeeze(getattr(window, name)) for window in run] for run in runs])
        standard_error = values.std(axis=0, ddof=1) / np.sqrt(len(runs))
        errors[name] = float(np.max(np.abs(values.mean(axis=0) - expected) / standard_error))
    return errors
