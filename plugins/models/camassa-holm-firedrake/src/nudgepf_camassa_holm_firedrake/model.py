"""dm + (m v)_x + m v_x = ν m_xx dt, with m = u − u_xx and v = u dt + dU, on a periodic interval.

Continuous linear elements and the midpoint rule keep the energy ½ ∫ u² + u_x² exactly, but for
viscosity and noise. The midpoint rule also makes the noise Stratonovich's.
"""

from typing import Any

from nudgepf_camassa_holm_firedrake import CamassaHolmParameters
from nudgepf_firedrake import SPDE, AtPoints, fd, firedrake_model, stage

_FIELDS = ("velocity", "momentum")


@firedrake_model
def camassa_holm(p: CamassaHolmParameters, comm: Any) -> SPDE:
    mesh = fd.PeriodicIntervalMesh(p.cells, p.length, comm=comm)
    scalars = [fd.FunctionSpace(mesh, "CG", 1, name=name) for name in _FIELDS]
    dt, nu, c, h = map(fd.Constant, (p.dt, p.viscosity, p.noise, p.length / p.cells))

    def smoothed(source: Any) -> Any:
        return stage(scalars[0], lambda u, test: _helmholtz(u, source, test))

    def step(new: Any, old: Any, noise: Any, test: Any, time: Any) -> Any:
        kick = c * fd.sqrt(dt / h) * smoothed(smoothed(smoothed(noise)))
        u, m = (old + new) / 2
        w, q = test
        if p.noise_kind == "transport":
            v, added = dt * u + kick, 0
        else:
            v, added = dt * u, kick
        return (
            _helmholtz(new[0], new[1], w)
            + (new[1] - old[1] - added) * q * fd.dx
            + dt * nu * m.dx(0) * q.dx(0) * fd.dx
            + m * (v.dx(0) * q - v * q.dx(0)) * fd.dx
        )

    velocity = fd.Function(scalars[0]).interpolate(_two_waves(mesh, p.length))
    momentum = stage(scalars[1], lambda m, test: _helmholtz(velocity, m, test))
    return SPDE(
        space=fd.MixedFunctionSpace(scalars),
        noise_space=fd.FunctionSpace(mesh, "DG", 0),
        dt=p.dt,
        step=step,
        sensors=[AtPoints(_sensor_positions(p), reads=lambda state: state[0])],
        start=[velocity, momentum],
        spin_up=p.spin_up,
        stochastic=p.noise > 0,
    )


def _helmholtz(u: Any, m: Any, test: Any) -> Any:
    """The residual of u − u_xx = m."""
    return ((u - m) * test + u.dx(0) * test.dx(0)) * fd.dx


def _two_waves(mesh: Any, period: float) -> Any:
    """A tall wave a third of the way round, which will catch up with a low one at two thirds."""
    x, length = fd.SpatialCoordinate(mesh)[0], fd.Constant(period)

    def wave(centre: float) -> Any:
        # By the chord and not the arc, so that it is smooth across the seam.
        return 1 / fd.cosh(length / fd.pi * fd.sin(fd.pi * (x / length - centre)))

    return 0.5 * wave(1 / 3) + 0.2 * wave(2 / 3)


def _sensor_positions(p: CamassaHolmParameters) -> list[float]:
    if isinstance(p.sensors, list):
        return [position % p.length for position in p.sensors]
    return [index * p.length / p.sensors for index in range(p.sensors)]
