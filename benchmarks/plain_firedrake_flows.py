"""Baselines: two flows as a careful Firedrake user would write them, with no nudgepf.

Solvers are built once. Constant matrices are factorised once, and the nonlinear Jacobian is lagged.
"""

from typing import Any

import firedrake as fd
import firedrake.adjoint
import numpy as np
import pyadjoint

DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
CELL_BY_CELL = {"ksp_type": "preonly", "pc_type": "ilu"}  # exact for a discontinuous mass matrix
# One factorisation, kept for as long as it converges. A step then takes about 11 iterations;
# a new one saves about 4 of them for a few steps, and costs as much as 40.
LAGGED = DIRECT | {
    "snes_type": "newtonls",  # said, so that pyadjoint's adjoint solves keep their factors too
    "snes_rtol": 1e-10,
    "snes_stol": 0.0,
    "snes_max_it": 20,
    "snes_linesearch_type": "basic",
    "snes_lag_jacobian": -2,
    "snes_lag_jacobian_persists": True,
}


def linear_solver(a: Any, load: Any, unknown: Any, options: Any, bcs: Any = None) -> Any:
    problem = fd.LinearVariationalProblem(a, load, unknown, bcs=bcs, constant_jacobian=True)
    return fd.LinearVariationalSolver(problem, solver_parameters=options)


class PlainEuler:
    """The scheme of examples/firedrake_euler.py."""

    def __init__(self, cells: int, dt: float, drag: float, stir: float, length: float) -> None:
        mesh = fd.UnitSquareMesh(cells, cells, comm=fd.COMM_SELF)
        broken, smooth = fd.FunctionSpace(mesh, "DG", 1), fd.FunctionSpace(mesh, "CG", 1)
        self.q, self.white = fd.Function(broken), fd.Function(fd.FunctionSpace(mesh, "DG", 0))
        self._q, self._moved = fd.Function(broken), fd.Function(broken)
        psi, rough, kick = (fd.Function(smooth) for _ in range(3))
        x, n, q = fd.SpatialCoordinate(mesh)[0], fd.FacetNormal(mesh), self._q
        forcing = fd.Function(smooth).interpolate(0.1 * fd.sin(8 * np.pi * x))
        walls = fd.DirichletBC(smooth, 0, "on_boundary")

        u, w = fd.TrialFunction(smooth), fd.TestFunction(smooth)
        stiffness = fd.dot(fd.grad(u), fd.grad(w))
        smoothing = (u * w + length**2 * stiffness) * fd.dx
        white = length**2 * self.white / fd.sqrt(fd.CellVolume(mesh))
        self._smoothers = [
            linear_solver(smoothing, before * w * fd.dx, after, DIRECT, walls)
            for before, after in ((white, rough), (rough, kick))
        ]
        self._stream = linear_solver(stiffness * fd.dx, q * w * fd.dx, psi, DIRECT, walls)

        stream = dt * psi + stir * np.sqrt(dt) * kick
        flow, v = fd.as_vector([stream.dx(1), -stream.dx(0)]), fd.TestFunction(broken)
        across = fd.dot(flow, n)("+")
        upwind = across * fd.avg(q) + abs(across) * fd.jump(q) / 2
        inside = (q + dt * (forcing - drag * q)) * v + q * fd.dot(flow, fd.grad(v))
        load = inside * fd.dx - upwind * fd.jump(v) * fd.dS(degree=2)
        mass = fd.TrialFunction(broken) * v * fd.dx
        self._move = linear_solver(mass, load, self._moved, CELL_BY_CELL)

    def start(self, entries: Any) -> None:
        self.q.dat.data[:] = entries

    def window(self, noises: Any) -> Any:
        for noise in noises:
            self.white.dat.data[:] = noise
            self._step()
        return self.q.dat.data_ro

    def _step(self) -> None:
        for smoother in self._smoothers:
            smoother.solve()
        self._q.dat.data[:] = self.q.dat.data_ro
        for kept in (0, 3 / 4, 1 / 3):
            self._stream.solve()
            self._move.solve()
            # On the arrays, which is quicker than `assign`.
            self._q.dat.data[:] = kept * self.q.dat.data_ro + (1 - kept) * self._moved.dat.data_ro
        self.q.dat.data[:] = self._q.dat.data_ro


class PlainVorticity:
    """The scheme of `vorticity-firedrake`, with its default parameters."""

    def __init__(self, cells: int) -> None:
        mesh = fd.SquareMesh(cells, cells, np.pi, comm=fd.COMM_SELF)
        scalars = fd.FunctionSpace(mesh, "CG", 1)
        space, (x, y) = scalars * scalars, fd.SpatialCoordinate(mesh)
        self._old, self._new, self._noise = (fd.Function(s) for s in (space, space, scalars))
        forcing = fd.Function(scalars).interpolate(fd.sin(2 * x) * fd.sin(3 * y))

        dt, viscosity, drag, stir = 0.1, 0.02, 0.1, 0.5
        old, new, (v, phi) = self._old, self._new, fd.TestFunctions(space)
        omega, psi = (old + new) / 2
        change = new[0] - old[0] + dt * (drag * omega - forcing) - stir * np.sqrt(dt) * self._noise
        form = (
            (change * v - new[0] * phi) * fd.dx
            + dt * fd.dot(fd.curl(psi), fd.grad(omega)) * v * fd.dx
            + dt * viscosity * fd.dot(fd.grad(omega), fd.grad(v)) * fd.dx
            + fd.dot(fd.grad(new[1]), fd.grad(phi)) * fd.dx
        )
        walls = [fd.DirichletBC(part, 0, "on_boundary") for part in space]
        problem = fd.NonlinearVariationalProblem(form, new, bcs=walls)
        self._solver = fd.NonlinearVariationalSolver(problem, solver_parameters=LAGGED)

    def start(self, entries: Any) -> None:
        for part, values in zip(self._old.subfunctions, np.split(entries, 2), strict=True):
            part.dat.data[:] = values
        self._new.assign(self._old)

    def window(self, noises: Any) -> Any:
        for noise in noises:
            self._noise.dat.data[:] = noise
            try:
                self._solver.solve()
            except fd.ConvergenceError:
                self._solver.snes.setLagJacobian(-2)
                self._solver.solve()
            self._old.assign(self._new)
        return np.concatenate(self._old.dat.data_ro)


class TapedVorticity(PlainVorticity):
    """A window that is taped once and replayed, for half the sum of the sensors' squares."""

    def __init__(self, cells: int, start: Any, steps: int, sensors: Any) -> None:
        super().__init__(cells)
        self.start(start)
        space = self._noise.function_space()
        at_sensors = fd.FunctionSpace(fd.VertexOnlyMesh(space.mesh(), sensors), "DG", 0)
        self._kicks = [fd.Function(space) for _ in range(steps)]
        pyadjoint.continue_annotation()
        for kick in self._kicks:
            self._noise.assign(kick)
            self._solver.solve()
            self._old.assign(self._new)
        read = fd.assemble(fd.interpolate(self._old[0], at_sensors))
        controls = [pyadjoint.Control(kick) for kick in self._kicks]
        self._misfit = pyadjoint.ReducedFunctional(fd.assemble(read**2 / 2 * fd.dx), controls)
        pyadjoint.pause_annotation()

    def gradient(self, noises: Any) -> Any:
        for kick, noise in zip(self._kicks, noises, strict=True):
            kick.dat.data[:] = noise
        self._misfit(self._kicks)
        return [part.dat.data_ro for part in self._misfit.derivative()]
