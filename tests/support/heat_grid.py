"""Noisy heat on a periodic grid, with the exact law of its states given any readings."""

import numpy as np
from scipy.linalg import block_diag

import nudgepf


class HeatGrid(nudgepf.Model):
    """Every `gap`-th point has a sensor. The field also moves `wind` points a step."""

    dt = 1.0

    def __init__(self, shape=(24,), gap=3, wind=0, integral=False):
        self.shape, self.wind, self.period = shape, wind, list(shape)
        self.coordinates = np.indices(shape, dtype=float).reshape(len(shape), -1).T
        self.noise_coordinates = self.coordinates
        self.state_size = self.noise_size = len(self.coordinates)
        read = (self.coordinates % gap == 0).all(axis=1)
        self.sensors, self.sensor_coordinates = np.eye(len(read))[read], self.coordinates[read]
        if integral:
            self.sensors = np.vstack([self.sensors, np.full(len(read), len(read) ** -0.5)])
            self.sensor_coordinates = np.vstack([self.sensor_coordinates, [np.nan] * len(shape)])
        self.sensor_count = len(self.sensors)

    def _spread(self, rows, wind):
        field, axes = rows.reshape(-1, *self.shape), range(1, len(self.shape) + 1)
        around = sum(np.roll(field, side, axis) for axis in axes for side in (1, -1))
        return np.roll(0.5 * field + 0.24 * around / len(axes), wind, 1).reshape(rows.shape)

    def advance(self, state, noise, time=0.0):
        for kick in noise.swapaxes(0, 1):
            state = self._spread(state + 0.5 * kick, self.wind)
        return state

    def observe(self, state):
        return (state[:, None] * self.sensors).sum(axis=2)

    def sample_prior(self, draws):
        return self._spread(2 * draws.normal(self.state_size), 0)

    def linearise(self, state, noise, time=0.0):
        def pull_back(cotangents):
            carried, gradients = cotangents @ self.sensors, []
            for _ in range(noise.shape[1]):
                carried = self._spread(carried, -self.wind)
                gradients.insert(0, 0.5 * carried)
            return np.stack(gradients, axis=2)

        end = self.advance(state, noise)
        return nudgepf.Linearisation(end, self.observe(end), pull_back)

    def exact(self, times, readings, covariances):
        """Each time's mean and variance given all of these readings, by one joint Gaussian."""
        size, steps = self.state_size, int(times[-1])
        causes = np.eye(size * (1 + steps)).reshape(-1, 1 + steps, size)
        start = self._spread(2 * causes[:, 0], 0)
        states = np.array([self.advance(start, causes[:, 1 : 1 + int(t)]) for t in times])
        read = ~np.isnan(np.ravel(readings))
        seen = np.hstack([state @ self.sensors.T for state in states])[:, read]
        gain = seen @ np.linalg.inv(seen.T @ seen + block_diag(*covariances)[read][:, read])
        left = np.eye(len(seen)) - gain @ seen.T
        return (gain @ np.ravel(readings)[read]) @ states, (states * (left @ states)).sum(axis=1)
