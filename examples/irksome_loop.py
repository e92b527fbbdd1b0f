"""An Irksome time loop as a model: nudgepf run examples/irksome_loop.toml

Stochastic Burgers, du + (u u_x − ν u_xx) dt = c dW on a ring, by a two-stage Radau method.
The noise is white in space and held over each step. It needs Firedrake and Irksome.
"""

from typing import Any

import numpy as np

from nudgepf_firedrake import AtPoints, Loop, fd, firedrake_loop

# isort: split
from irksome import Dt, RadauIIA, TimeStepper  # after the toolkit, which starts PETSc

LENGTH, CELLS, SENSORS = 8.0, 32, 16
DT, VISCOSITY, NOISE = 0.2, 0.1, 0.15


@firedrake_loop
def burgers(parameters: Any, comm: Any) -> Loop:
    mesh = fd.PeriodicIntervalMesh(CELLS, LENGTH, comm=comm)
    space, (x,) = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    u = fd.Function(space, name="u").interpolate(0.5 * fd.sin(2 * fd.pi * x / LENGTH))
    noise = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    t, dt, v = fd.Constant(0.0), fd.Constant(DT), fd.TestFunction(space)

    forcing = NOISE * noise / fd.sqrt(dt * LENGTH / CELLS)
    form = ((Dt(u) + u * u.dx(0) - forcing) * v + VISCOSITY * u.dx(0) * v.dx(0)) * fd.dx
    stepper = TimeStepper(form, RadauIIA(2), t, dt, u)

    return Loop(
        state=u,
        noise=noise,
        time=t,
        dt=DT,
        step=stepper.advance,
        sensors=[AtPoints(np.arange(SENSORS) * LENGTH / SENSORS)],
        spin_up=10,
    )
