"""Baselines: two flows as a careful Firedrake user would write them, with no nudgepf.

Solvers are built once. Constant matrices are factorised once, the nonlinear Jacobian is lagged,
and each solver's options are the quickest of those that were tried.
"""

from typing import Any

import firedrake as fd
import numpy as np

DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
CELL_BY_CELL = {"ksp_type": "preonly", "pc_type": "ilu"}  # exact for a discontinuous mass matrix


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
        psi, kick = fd.Function(smooth), fd.Function(smooth)
        x, n, q = fd.SpatialCoordinate(mesh)[0], fd.FacetNormal(mesh), self._q
        forcing = fd.Function(smooth).interpolate(0.1 * fd.sin(8 * np.pi * x))
        walls = fd.DirichletBC(smooth, 0, "on_boundary")

        u, w = fd.TrialFunction(smooth), fd.TestFunction(smooth)
        stiffness = fd.dot(fd.grad(u), fd.grad(w))
        smoothing = (u * w + length**2 * stiffness) * fd.dx
        white = self.white / fd.sqrt(fd.CellVolume(mesh))
        self._smooth = linear_solver(smoothing, white * w * fd.dx, kick, DIRECT, walls)
        self._stream = linear_solver(stiffness * fd.dx, q * w * fd.dx, psi, DIRECT, walls)

        stream = dt * psi + stir * np.sqrt(dt) * kick
        flow, v = fd.as_vector([stream.dx(1), -stream.dx(0)]), fd.TestFunction(broken)
        across = fd.dot(flow, n)("+")
        upwind = across * fd.avg(q) + abs(across) * fd.jump(q) / 2
        inside = (q + dt * (forcing - drag * q)) * v + q * fd.dot(flow, fd.grad(v))
        load = inside * fd.dx - upwind * fd.jump(v) * fd.dS(degree=2)
        mass = fd.TrialFunction(broken) * v * fd.dx
        self._move = linear_solver(mass, load, self._moved, CELL_BY_CELL)

    def step(self) -> None:
        self._smooth.solve()
        self._q.assign(self.q)
        for kept in (0, 3 / 4, 1 / 3):
            self._stream.solve()
            self._move.solve()
            # On the arrays, which is quicker than `assign`.
            self._q.dat.data[:] = kept * self.q.dat.data_ro + (1 - kept) * self._moved.dat.data_ro
        self.q.assign(self._q)
