"""du + (α u_xxxx + β u_xx + γ u u_x) dt = c dW, on a periodic interval.

Continuous quadratic elements, an interior penalty on their kinks, and the midpoint rule.
"""

from typing import Any

from nudgepf_firedrake import SPDE, AtPoints, fd, firedrake_model
from nudgepf_sks_firedrake import SksParameters


@firedrake_model
def sks(p: SksParameters, comm: Any) -> SPDE:
    mesh = fd.PeriodicIntervalMesh(p.cells, p.length, comm=comm)
    # As Constants, they may be zero, and new values need no compiling.
    alpha, beta, gamma, eta = map(fd.Constant, (p.alpha, p.beta, p.gamma, p.penalty))
    c, dt, h = map(fd.Constant, (p.noise, p.dt, p.length / p.cells))

    def kink(u: Any) -> Any:
        """The slope to the right of a vertex, minus that to its left."""
        return -fd.jump(fd.grad(u), fd.FacetNormal(mesh))

    def biharmonic(u: Any, v: Any) -> Any:
        u_xx, v_xx = u.dx(0, 0), v.dx(0, 0)
        return (
            u_xx * v_xx * fd.dx
            + (fd.avg(u_xx) * kink(v) + fd.avg(v_xx) * kink(u)) * fd.dS
            + eta / h * kink(u) * kink(v) * fd.dS
        )

    def step(new: Any, old: Any, noise: Any, v: Any, time: Any) -> Any:
        u = (old + new) / 2
        return (
            (new - old) * v * fd.dx
            + dt * alpha * biharmonic(u, v)
            - dt * beta * u.dx(0) * v.dx(0) * fd.dx
            - dt * gamma / 2 * u**2 * v.dx(0) * fd.dx
            - c * fd.sqrt(dt / h) * noise * v * fd.dx
        )

    x = fd.SpatialCoordinate(mesh)[0]
    x = fd.conditional(x < fd.Constant(p.length) - h / 4, x, 0)  # the node at L is that at 0
    return SPDE(
        space=fd.FunctionSpace(mesh, "CG", 2),
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=p.dt,
        step=step,
        sensors=[AtPoints(p.sensor_positions())],
        start=0.2 / fd.cosh(x - 403 / 15) + 0.5 / fd.cosh(x - 203 / 15),
        spin_up=200,
        stochastic=p.noise > 0,
    )
