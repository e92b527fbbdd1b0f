import numpy as np

import nudgepf

dt = 0.05
kick = 0.5 * np.sqrt(dt)


def step(state, noise):
    return state + dt * (state - state**3) + kick * noise


model = nudgepf.model_from_step(step, dt=dt, state_size=1)
run = nudgepf.Assimilation(model, "bootstrap", size=500, variance=0.04, start=[0.0])
print(run.assimilate(time=0.5, reading=0.4).mean)

def vjp(state, noise, cotangent):
    return cotangent * (1 + dt * (1 - 3 * state**2)), kick * cotangent


model = nudgepf.model_from_step(
    step, vjp=vjp, dt=dt, state_size=1, prior=lambda draws: 0.3 * draws.normal(1)
)
run = nudgepf.Assimilation(model, "nudge", size=100, variance=0.04)
print(run.assimilate(time=0.5, reading=0.4).mean)

class SquaredWalk(nudgepf.Model):
    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 1

    def advance(self, state, noise, time=0.0):
        return state + noise.sum(axis=1)

    def observe(self, state):
        return state**2

    def sample_prior(self, draws):
        return 1 + draws.normal(1)

    def linearise(self, state, noise, time=0.0):
        end = self.advance(state, noise, time)

        def pull_back(cotangents):
            at_end = 2 * end[:, None] * cotangents
            return np.repeat(at_end[:, :, None], noise.shape[1], axis=2)

        return nudgepf.Linearisation(end, self.observe(end), pull_back)

from nudgepf.testing import check_model

check_model(SquaredWalk())  # raises AssertionError, which lists the failures
check_model(model, steps=10, tolerance=1e-9)
