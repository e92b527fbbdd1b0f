"""Small SPDEs that between them use all of the Firedrake toolkit."""

from dataclasses import replace
from math import sqrt

import numpy as np

from nudgepf import Draws
from nudgepf_firedrake import SPDE, AtPoints, Integral, fd, firedrake_model, stage

CELLS, DT, KAPPA = 8, 0.05, 0.3


def heat(comm):
    """Linear, with a forcing and a boundary value that follow the time."""
    mesh = fd.UnitIntervalMesh(CELLS, comm=comm)
    space = fd.FunctionSpace(mesh, "CG", 1)

    def step(new, old, noise, v, time):
        source = DT * fd.cos(3 * time) + sqrt(DT * CELLS) * noise
        return ((new - old - source) * v + DT * KAPPA * new.dx(0) * v.dx(0)) * fd.dx

    return SPDE(
        space=space,
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=DT,
        step=step,
        boundary=lambda time: [fd.DirichletBC(space, fd.sin(5 * time), 1)],
        sensors=[AtPoints([0.8, 0.3]), Integral(lambda u: (u + 1) * fd.dx)],
        spin_up=7,
    )


def burgers(comm):
    """Vector, on periodic quadrilaterals, with multiplicative noise and a nonlinear sensor."""
    mesh = fd.PeriodicRectangleMesh(4, 3, 1, 1, direction="x", quadrilateral=True, comm=comm)
    space = fd.VectorFunctionSpace(mesh, "CG", 2, name="velocity")
    x, y = fd.SpatialCoordinate(mesh)

    def step(new, old, noise, v, time):
        return (
            fd.dot(new - old + DT * fd.grad(new) * old, v) * fd.dx
            + DT * 0.1 * fd.inner(fd.grad(new), fd.grad(v)) * fd.dx
            + DT * (1 + time) * fd.sin(3 * new[0]) * v[1] * fd.dx
            - sqrt(DT) * fd.cos(old[1]) * fd.dot(noise, v) * fd.dx
        )

    return SPDE(
        space=space,
        noise_space=fd.VectorFunctionSpace(mesh, "DG", 0),
        dt=DT,
        step=step,
        boundary=lambda time: fd.DirichletBC(space.sub(1), time, "on_boundary"),
        sensors=[
            AtPoints([(0.9, 0.1), (0.1, 0.6)], reads=lambda u: u[0] + 2),
            Integral(lambda u: fd.dot(u, u) * fd.dx),
            AtPoints([(0.4, 0.4)], reads=lambda u: u[1].dx(0)),
        ],
        start=lambda noise: fd.as_vector([fd.sin(2 * np.pi * x), y * (1 - y)]),
    )


def channel(comm):
    """Mixed, with a vector part and a saddle point: Navier-Stokes with an open end."""
    mesh = fd.UnitSquareMesh(3, 3, comm=comm)
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    x, y = fd.SpatialCoordinate(mesh)

    def step(new, old, noise, test, time):
        (u, p), (v, q) = fd.split(new), fd.split(test)
        stress = 0.1 * fd.grad(u) - p * fd.Identity(2)
        change = u - fd.split(old)[0] - sqrt(DT) * noise
        linear = fd.dot(change, v) + DT * fd.inner(stress, fd.grad(v)) + q * fd.div(u)
        return linear * fd.dx + DT * fd.dot(fd.grad(u) * u, v) * fd.dx

    return SPDE(
        space=space,
        noise_space=fd.VectorFunctionSpace(mesh, "CG", 1),
        noise_modes=[[y, 0], [0, x], [y * y, x]],
        dt=DT,
        step=step,
        boundary=lambda time: [fd.DirichletBC(space.sub(0), [y * (1 - y), 0], (1, 3, 4))],
        sensors=[AtPoints([(0.5, 0.4)], lambda w: w[1]), AtPoints([(0.2, 0.7)], lambda w: w[2])],
        start=[y * (1 - y), 0, 0],
        spin_up=1,
    )


def transport(comm):
    """Discontinuous, with two entries at each vertex, and a random start."""
    mesh = fd.PeriodicUnitIntervalMesh(6, comm=comm)
    space = fd.FunctionSpace(mesh, "DG", 1, variant="equispaced")
    outflow = (fd.FacetNormal(mesh)[0] + 1) / 2

    def step(new, old, noise, v, time):
        inside = (new - old - sqrt(DT) * noise * old) * v - DT * new * v.dx(0)
        return inside * fd.dx + DT * fd.jump(outflow * new) * fd.jump(v) * fd.dS

    return SPDE(
        space=space,
        noise_space=space,
        dt=DT,
        step=step,
        sensors=[AtPoints([0.55])],
        start=lambda noise: 2 + noise,
    )


def fluxes(comm):
    """Heat in mixed form, where the fluxes' entries are not values at points."""
    mesh = fd.UnitSquareMesh(2, 2, comm=comm)
    cells = fd.FunctionSpace(mesh, "DG", 0)

    def step(new, old, noise, test, time):
        (flux, u), (w, v) = fd.split(new), fd.split(test)
        balance = (u - old[2] + DT * fd.div(flux) - sqrt(DT) * noise) * v
        return (balance + fd.dot(flux, w) - u * fd.div(w)) * fd.dx

    return SPDE(
        space=fd.FunctionSpace(mesh, "RT", 1) * cells,
        noise_space=cells,
        dt=DT,
        step=step,
        sensors=[AtPoints([(0.1, 0.2)], lambda w: w[0]), Integral(lambda w: w[2] ** 2 * fd.dx)],
        spin_up=2,
    )


def runaway(comm):
    """Its step has no solution where the state is large, and no Jacobian where it is below -1."""
    spde = heat(comm)

    def step(new, old, noise, v, time):
        return spde.step(new, old, noise, v, time) - DT * (new**2 + fd.sqrt(new + 1)) * v * fd.dx

    return replace(spde, step=step, spin_up=0)


def staged(comm):
    """Smoothed noise, an interpolation, a nonlinear stage, and sensors that read a stage."""
    spde = heat(comm)
    space, cells = spde.space, spde.noise_space

    def smoothed(field, boundary=None):
        return stage(
            space,
            lambda u, v: ((u - field) * v + 0.01 * u.dx(0) * v.dx(0)) * fd.dx,
            boundary=boundary,
        )

    def step(new, old, noise, v, time):
        kick = smoothed(smoothed(noise), lambda time: fd.DirichletBC(space, time, 2))
        slope = fd.interpolate(fd.sin(old.dx(0)) + time, cells)
        half = stage(space, lambda u, w: (u + u**3 - old - kick - slope) * w * fd.dx)
        return spde.step(new, (old + half) / 2, kick, v, time)

    sensors = [
        AtPoints([0.8, 0.3], lambda u: u + smoothed(u**2)),
        Integral(lambda u: u * smoothed(u) * fd.dx),
    ]
    return replace(spde, step=step, sensors=sensors, start=smoothed, spin_up=1)


def build(describe, comm=None, **changes):
    """The model of one of these SPDEs, with some of its fields changed."""
    return firedrake_model(lambda _, comm: replace(describe(comm), **changes))(comm=comm)


def inputs(model, count=2, steps=3, seed=0):
    """Start states from the prior, and a window's noise."""
    draws = Draws(seed, count)
    return model.sample_prior(draws), draws.normal(steps, model.noise_size)


def taylor_orders(model, state, noise, time):
    """How fast what the gradient fails to predict shrinks with the step; 2 if it is right."""
    random = np.random.default_rng(5)
    cotangent = random.normal(size=(len(state), 1, model.sensor_count))
    direction = random.normal(size=noise.shape)
    window = model.linearise(state, noise, time)
    slope = np.sum(window.pull_back(cotangent)[:, 0] * direction)
    misses = []
    for size in 0.02 / 4 ** np.arange(4):
        moved = model.observe(model.advance(state, noise + size * direction, time))
        misses.append(abs(np.sum(cotangent[:, 0] * (moved - window.observed)) - size * slope))
    return np.log(np.divide(misses[:-1], misses[1:])) / np.log(4)
