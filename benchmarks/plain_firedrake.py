"""The baseline: the paper's scheme as a Firedrake user would write it, with no nudgepf.

It is written fairly. The solver is built once, takes a direct LU, and starts from the last
state. Run it with the Python of .venv-firedrake; its last line is JSON.
"""

import json
from typing import Any

import firedrake as fd
import numpy as np

from benchmarks.harness import ROOT, best_times

WINDOW = json.loads((ROOT / "tests" / "data" / "sks-window.json").read_text())
SOLVER = {
    "snes_rtol": 1e-10,
    "snes_stol": 0.0,
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "petsc",  # quicker at this size than the default, MUMPS
}


class PlainScheme:
    """The stochastic Kuramoto-Sivashinsky equation at the paper's settings."""

    def __init__(self) -> None:
        p = WINDOW["model"]
        h, dt = p["length"] / p["cells"], p["dt"]
        self.mesh = fd.PeriodicIntervalMesh(p["cells"], p["length"], comm=fd.COMM_SELF)
        space = fd.FunctionSpace(self.mesh, "CG", 2)
        cells = fd.FunctionSpace(self.mesh, "DG", 0)
        self.old, self.new, self.noise = fd.Function(space), fd.Function(space), fd.Function(cells)

        u, v, n = (self.old + self.new) / 2, fd.TestFunction(space), fd.FacetNormal(self.mesh)
        kink_u, kink_v = -fd.jump(fd.grad(u), n), -fd.jump(fd.grad(v), n)
        inside = p["alpha"] * u.dx(0, 0) * v.dx(0, 0)
        inside -= (p["beta"] * u.dx(0) + p["gamma"] / 2 * u**2) * v.dx(0)
        between = fd.avg(u.dx(0, 0)) * kink_v + fd.avg(v.dx(0, 0)) * kink_u
        between += p["penalty"] / h * kink_u * kink_v
        change = self.new - self.old - p["noise"] * np.sqrt(dt / h) * self.noise
        form = (change * v + dt * inside) * fd.dx + dt * p["alpha"] * between * fd.dS
        problem = fd.NonlinearVariationalProblem(form, self.new)
        self.solver = fd.NonlinearVariationalSolver(problem, solver_parameters=SOLVER)

        x = fd.SpatialCoordinate(self.mesh)[0]
        node = fd.Function(space).interpolate(2 * x / h).dat.data_ro
        cell = fd.Function(cells).interpolate(x / h - 0.5).dat.data_ro
        self.nodes = np.rint(node).astype(int) % space.dim()
        self.cells = np.rint(cell).astype(int)

    def window(self, start: Any, noise: Any) -> Any:
        """Take a step for each row of noise. States and noise run from left to right."""
        self.old.dat.data[:] = self.new.dat.data[:] = start[self.nodes]
        for row in noise:
            self.noise.dat.data[:] = row[self.cells]
            self.solver.solve()
            self.old.assign(self.new)
        end = np.empty_like(start)
        end[self.nodes] = self.new.dat.data_ro
        return end


def main() -> None:
    scheme = PlainScheme()
    start, noise = np.array(WINDOW["start"]), np.array(WINDOW["noise"])
    np.testing.assert_allclose(scheme.window(start, noise), WINDOW["end"], rtol=0, atol=1e-8)
    (seconds,) = best_times(lambda: scheme.window(start, noise), rounds=60)
    print(json.dumps({"step_seconds": seconds / len(noise)}))


if __name__ == "__main__":
    main()
