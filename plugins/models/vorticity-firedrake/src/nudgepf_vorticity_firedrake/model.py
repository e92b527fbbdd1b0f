"""dω + (u·∇ω − νΔω + rω − f) dt = dW, with u = (ψ_y, −ψ_x) and −Δψ = ω.

The square [0, π]² has free-slip walls: ω = ψ = 0. Continuous elements and the midpoint rule
keep energy and enstrophy exactly, but for viscosity, friction, forcing and noise.

Transport noise is a part of the stream function, ψ dt + dW, in Stratonovich's sense. It only
moves vorticity about, and so keeps the enstrophy too.
"""

from itertools import product
from math import exp, pi, sqrt
from typing import Any

from nudgepf import Team, require_memory
from nudgepf_firedrake import SPDE, AtPoints, fd, firedrake_model
from nudgepf_vorticity_firedrake import VorticityParameters

_FIELDS = ("vorticity", "stream_function")
_PER_NODE, _PER_MODE = 100, 3  # numbers held, at the least: the Jacobian, and the modes twice over


@firedrake_model
def vorticity(p: VorticityParameters, comm: Any) -> SPDE:
    nodes = (p.cells * p.degree + 1) ** 2
    require_memory(
        Team(1),
        nodes * (_PER_NODE + _PER_MODE * p.modes**2) / comm.size,
        f"{p.modes**2:,} noise modes on {nodes:,} nodes",
        "Lower model.cells, model.degree or model.modes.",
    )
    mesh = fd.SquareMesh(p.cells, p.cells, pi, comm=comm)
    x, y = fd.SpatialCoordinate(mesh)
    scalars = [fd.FunctionSpace(mesh, "CG", p.degree, name=name) for name in _FIELDS]
    space = fd.MixedFunctionSpace(scalars)
    dt, nu, drag, stir, push = map(fd.Constant, (p.dt, p.viscosity, p.drag, p.noise, p.forcing))
    k, m = p.forcing_waves
    forcing = fd.Function(scalars[0]).interpolate(push * fd.sin(k * x) * fd.sin(m * y))

    def step(new: Any, old: Any, noise: Any, test: Any, time: Any) -> Any:
        omega, psi = (old + new) / 2
        added = stir * fd.sqrt(dt) * noise
        if p.noise_kind == "transport":
            psi, added = psi + added / dt, 0
        velocity = fd.as_vector([psi.dx(1), -psi.dx(0)])
        v, phi = test
        return (
            (new[0] - old[0] + dt * drag * omega) * v * fd.dx
            + dt * fd.dot(velocity, fd.grad(omega)) * v * fd.dx
            + dt * nu * fd.dot(fd.grad(omega), fd.grad(v)) * fd.dx
            - (dt * forcing + added) * v * fd.dx
            + (fd.dot(fd.grad(new[1]), fd.grad(phi)) - new[0] * phi) * fd.dx
        )

    return SPDE(
        space=space,
        noise_space=scalars[0],
        noise_modes=_noise_modes(p, x, y),
        dt=p.dt,
        step=step,
        boundary=lambda time: [fd.DirichletBC(part, 0, "on_boundary") for part in space],
        sensors=[AtPoints(_sensor_positions(p), reads=lambda u: u[_FIELDS.index(p.reads)])],
        spin_up=p.spin_up,
        stochastic=p.noise > 0,
    )


def _noise_modes(p: VorticityParameters, x: Any, y: Any) -> list[Any]:
    """Sines with a Gaussian spectrum, whose sum has a mean square of one over the square."""
    waves = list(product(range(1, p.modes + 1), repeat=2))
    powers = [exp(-(k**2 + m**2 - 2) * p.correlation_length**2 / 2) for k, m in waves]
    # Constants, so that one compiled kernel serves every mode.
    numbers = [
        fd.Constant([2 * sqrt(power / sum(powers)), *wave])
        for power, wave in zip(powers, waves, strict=True)
    ]
    return [size * fd.sin(k * x) * fd.sin(m * y) for size, k, m in numbers]


def _sensor_positions(p: VorticityParameters) -> list[tuple[float, float]]:
    if isinstance(p.sensors, list):
        return p.sensors
    lines = [(index + 0.5) * pi / p.sensors for index in range(p.sensors)]
    return list(product(lines, lines))
