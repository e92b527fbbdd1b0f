"""Two-dimensional Euler flow with transport noise, by a three-stage Runge-Kutta scheme.

    dq + (u dt + dU)·∇q = (f − r q) dt,  where u = (ψ_y, −ψ_x) and −Δψ = q,

in the unit square. The stream function of dU is white noise, smoothed by two elliptic solves. The
vorticity q is discontinuous and upwinded, and is the whole state: all other fields are stages.
Run this file for a twin experiment.
"""

import warnings
from itertools import product
from math import pi, sqrt

import numpy as np
from pydantic import Field

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, fd, firedrake_model, stage


class EulerParameters(nudgepf.Parameters):
    cells: int = Field(8, ge=2, le=1024)  # along each side
    dt: float = 0.025
    drag: float = 0.01
    stir: float = 0.25
    length: float = 0.2  # over which the noise is smoothed
    sensors: int = Field(6, ge=1, le=100)  # along each side
    spin_up: int = 5


@firedrake_model
def euler(p: EulerParameters, comm):
    mesh = fd.UnitSquareMesh(p.cells, p.cells, comm=comm)
    broken, smooth = fd.FunctionSpace(mesh, "DG", 1), fd.FunctionSpace(mesh, "CG", 1)
    (x, y), n = fd.SpatialCoordinate(mesh), fd.FacetNormal(mesh)
    dt, drag, stir, length = map(fd.Constant, (p.dt, p.drag, p.stir * sqrt(p.dt), p.length))
    forcing = fd.Function(smooth).interpolate(0.1 * fd.sin(8 * pi * x))
    walls = [fd.DirichletBC(smooth, 0, "on_boundary")]

    def smoothed(field):
        return stage(
            smooth,
            lambda u, w: ((u - field) * w + length**2 * fd.dot(fd.grad(u), fd.grad(w))) * fd.dx,
            boundary=walls,
        )

    def stream(q):
        return stage(
            smooth, lambda u, w: (fd.dot(fd.grad(u), fd.grad(w)) - q * w) * fd.dx, boundary=walls
        )

    def step(new, old, noise, test, time):
        kick = smoothed(smoothed(length**2 * noise / fd.sqrt(fd.CellVolume(mesh))))

        def towards(q, kept):
            """The residual of a blend of `old` and a forward Euler step from `q`."""
            flow = fd.curl(dt * stream(q) + stir * kick)
            across = fd.dot(flow, n)("+")
            upwind = across * fd.avg(q) + abs(across) * fd.jump(q) / 2
            blend = kept * old + (1 - kept) * (q + dt * (forcing - drag * q))
            return lambda u, v: (
                ((u - blend) * v - (1 - kept) * q * fd.dot(flow, fd.grad(v))) * fd.dx
                + (1 - kept) * upwind * fd.jump(v) * fd.dS(degree=2)
            )

        first = stage(broken, towards(old, 0))
        second = stage(broken, towards(first, 3 / 4))
        return towards(second, 1 / 3)(new, test)

    # Off the cells' edges, where the vorticity has two values.
    lines = (np.arange(p.sensors) + 0.5) / p.sensors
    return SPDE(
        space=broken,
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=p.dt,
        step=step,
        sensors=[AtPoints(list(product(lines + 0.003, lines + 0.001)))],
        start=4 * fd.sin(2 * pi * x) * fd.sin(pi * y) + 3 * fd.sin(pi * x) * fd.sin(3 * pi * y),
        spin_up=p.spin_up,
    )


def twin(model, filters, size=20, windows=16, steps=2, error=0.15, seed=1):
    """The error of each filter's mean, and of a free run's, over the second half of a twin."""
    draws = nudgepf.Draws(seed, 1, purpose="truth")
    truth = model.sample_prior(draws)
    options = {"size": size, "variance": error**2, "start": truth, "seed": seed}
    runs = {name: nudgepf.Assimilation(model, name, **options) for name in filters}
    free = nudgepf.Assimilation(model, "bootstrap", **options)
    errors = {name: [] for name in [*filters, "free"]}
    for window in range(windows):
        began, time = window * steps * model.dt, (window + 1) * steps * model.dt
        truth = model.advance(truth, draws.normal(steps, model.noise_size), began)
        reading = (model.observe(truth) + error * draws.normal(model.sensor_count))[0]
        means = {name: run.assimilate(time, reading).mean for name, run in runs.items()}
        for name, mean in (means | {"free": free.forecast(time).mean}).items():
            errors[name].append(np.sqrt(np.mean((mean - truth) ** 2)))
    return {name: float(np.mean(series[windows // 2 :])) for name, series in errors.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", nudgepf.NudgepfWarning)  # so few particles draw some
    for name, error in twin(euler(EulerParameters()), ["nudge", "local-guided"]).items():
        print(f"{name:>12}  {error:.3f}")
