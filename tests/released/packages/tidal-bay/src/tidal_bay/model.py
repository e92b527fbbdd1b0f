"""Levels spread along a bay, and the tide drives its mouth."""

import numpy as np

from nudgepf import Linearisation, Model


class Bay(Model):
    def __init__(self, parameters):
        cells = parameters.cells
        self.dt = 0.5
        self.state_size = self.noise_size = cells
        self.sensor_count = 2
        self.stochastic = parameters.noise > 0
        # Names that 0.1.0 left to the author.
        self.period = parameters.period
        self.bounds = {"mouth": 0.0, "head": 20.0}  # km
        self.inputs = {"mouth": 0}
        self.name, self.units = "bay", "m"
        self.kick = parameters.noise * np.sqrt(self.dt)
        self.gauges = np.array([1, cells - 1])
        self.coordinates = np.linspace(*self.bounds.values(), cells)[:, None]
        self.sensor_coordinates = self.coordinates[self.gauges]
        self.fields = {"level": np.arange(cells)}
        depth = np.loadtxt(parameters.depth_file) if parameters.depth_file else np.full(cells, 10.0)
        neighbours = np.eye(cells, k=1) + np.eye(cells, k=-1)
        self.matrix = np.diag(0.5 - 1 / depth) + 0.25 * neighbours

    def advance(self, state, noise, time=0.0):
        for n in range(noise.shape[1]):
            state = np.vecdot(self.matrix, state[:, None]) + self.kick * noise[:, n]
            state[:, self.inputs["mouth"]] += np.sin(2 * np.pi * (time + n * self.dt) / self.period)
        return state

    def observe(self, state):
        return state[:, self.gauges]

    def sample_prior(self, draws):
        return 0.3 * draws.normal(self.state_size)

    def linearise(self, state, noise, time=0.0):
        end, steps = self.advance(state, noise, time), noise.shape[1]

        def pull_back(cotangents):
            back = np.zeros((*cotangents.shape[:2], self.state_size))
            back[..., self.gauges] = cotangents
            pulled = np.empty((*cotangents.shape[:2], steps, self.noise_size))
            for n in reversed(range(steps)):
                pulled[:, :, n] = self.kick * back
                back = np.vecdot(self.matrix.T, back[:, :, None])
            return pulled

        return Linearisation(end, self.observe(end), pull_back)

    def export(self, folder, window, time, mean, spread):
        np.savetxt(folder / f"level-{window}.txt", np.column_stack([mean, spread]))
