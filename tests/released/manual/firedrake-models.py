from math import sqrt

import numpy as np

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, Integral, fd, firedrake_model


@firedrake_model
def rod(parameters, comm):
    cells, dt, kappa = 20, 0.05, 0.1
    mesh = fd.UnitIntervalMesh(cells, comm=comm)
    space = fd.FunctionSpace(mesh, "CG", 1)

    def step(new, old, noise, v, time):
        return (
            (new - old) * v * fd.dx
            + dt * kappa * new.dx(0) * v.dx(0) * fd.dx
            - dt * fd.sin(time + dt) * v * fd.dx
            - sqrt(dt * cells) * noise * v * fd.dx
        )

    return SPDE(
        space=space,
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=dt,
        step=step,
        boundary=lambda time: [fd.DirichletBC(space, 0, 1)],
        sensors=[AtPoints([0.3, 0.8]), Integral(lambda u: u * fd.dx)],
        spin_up=10,
    )


model = rod()
start = model.sample_prior(nudgepf.Draws(seed=1, count=4))
window = model.linearise(start, np.zeros((4, 3, model.noise_size)))
gradient = window.pull_back(np.ones((4, 1, model.sensor_count)))
assert gradient.shape == (4, 1, 3, 20)
