"""A linear heat equation on a ring, with its exact filter and smoother."""

import warnings

import numpy as np

import nudgepf


class HeatRing(nudgepf.Model):
    """Every second point is read. The solve fails if a step's first noise is above `cliff`."""

    dt, kick = 1.0, 0.5

    def __init__(self, size=16, cliff=np.inf):
        self.state_size = self.noise_size = size
        self.sensor_count, self.period, self.cliff = size // 2, float(size), cliff
        self.coordinates = self.noise_coordinates = np.arange(size, dtype=float)[:, None]
        self.sensor_coordinates = self.coordinates[::2]

    def diffuse(self, state):
        return 0.45 * state + 0.25 * (np.roll(state, 1, axis=1) + np.roll(state, -1, axis=1))

    def advance(self, state, noise, time=0.0):
        for numbers in noise.swapaxes(0, 1):
            state = self.diffuse(state + self.kick * numbers)
            state[numbers[:, 0] > self.cliff] = np.nan
        return state

    def observe(self, state):
        return state[:, ::2].copy()

    def sample_prior(self, draws):
        return draws.normal(self.state_size)


def readings(model, windows=3):
    """One for each step. The second lacks two sensors."""
    values = np.random.default_rng(5).normal(size=(windows, model.sensor_count))
    values[1, [0, 3]] = np.nan
    return values


def exact(model, values, errors):
    """The mean and variance of every window's state given all readings, each (windows, state).

    It conditions the joint Gaussian of all the states, which is what Kalman's filter and Rauch,
    Tung and Striebel's smoother do a step at a time. `errors` has each window's covariance.
    """
    size, windows = model.state_size, len(values)
    sources = np.eye((windows + 1) * size).reshape(-1, windows + 1, size)
    states = np.hstack(
        [model.advance(sources[:, 0], sources[:, 1 : k + 2]) for k in range(windows)]
    )
    read = ~np.isnan(values.ravel())
    observed = states[:, ::2][:, read]
    noise = sum(np.kron(np.diag(np.eye(windows)[k]), errors[k]) for k in range(windows))
    cross = states.T @ observed
    gain = cross @ np.linalg.inv(observed.T @ observed + noise[np.ix_(read, read)])
    variance = (states**2).sum(axis=0) - (gain * cross).sum(axis=1)
    return (gain @ values.ravel()[read]).reshape(windows, size), variance.reshape(windows, size)


def filtered(model, method, values, variances=None, **options):
    """The run, and each window's analysis."""
    options = {"variance": 0.1} | options
    run = nudgepf.Assimilation(model, method, **options)
    variances = [None] * len(values) if variances is None else variances
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        rows = enumerate(zip(values, variances, strict=True), 1)
        return run, [run.assimilate(k * model.dt, *row) for k, row in rows]
