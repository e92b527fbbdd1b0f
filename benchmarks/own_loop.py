"""A wrapped Firedrake loop against the same loop alone."""

import json
import sys

from benchmarks.harness import FIREDRAKE_PYTHON, Row, best_times, run_together, show

STEPS = 10


def measure() -> list[Row]:
    (timings,) = run_together([FIREDRAKE_PYTHON, "-m", "benchmarks.own_loop", "child"])
    rows = []
    for name, (alone, forward, gradient) in timings.items():
        detail = f"{{:.2f}} ms against {alone / STEPS * 1e3:.2f} ms a step".format
        rows += [
            Row(
                f"A wrapped loop against that loop alone: {name}",
                forward / alone,
                "×",
                must=1.1,
                detail=detail(forward / STEPS * 1e3),
            ),
            Row(
                "The same, with its gradient",
                gradient / alone,
                "×",
                detail=detail(gradient / STEPS * 1e3),
            ),
        ]
    return rows


def navier_stokes(_parameters, comm):
    """Vorticity by Newton's method and the stream function by multigrid, on 32² squares."""
    from nudgepf_firedrake import AtPoints, Loop, fd

    mesh = fd.MeshHierarchy(fd.UnitSquareMesh(8, 8, comm=comm), 2)[-1]
    space, (x, y) = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    old = fd.Function(space).interpolate(9 * x * fd.sin(2 * fd.pi * x) * fd.sin(fd.pi * y))
    new, psi, noise = fd.Function(space).assign(old), fd.Function(space), fd.Function(space)
    v, walls, dt = fd.TestFunction(space), fd.DirichletBC(space, 0, "on_boundary"), 0.05

    laplacian = fd.inner(fd.grad(fd.TrialFunction(space)), fd.grad(v)) * fd.dx
    poisson = fd.LinearVariationalSolver(
        fd.LinearVariationalProblem(laplacian, old * v * fd.dx, psi, walls, constant_jacobian=True),
        solver_parameters={"ksp_type": "cg", "pc_type": "mg", "ksp_rtol": 1e-10},
    )
    omega = (old + new) / 2
    form = (new - old - 0.01 * noise + dt * fd.dot(fd.curl(psi), fd.grad(omega))) * v * fd.dx
    form += dt * 1e-3 * fd.inner(fd.grad(omega), fd.grad(v)) * fd.dx
    transport = fd.NonlinearVariationalSolver(fd.NonlinearVariationalProblem(form, new, walls))

    def step():
        poisson.solve()
        transport.solve()
        old.assign(new)

    return Loop(state=old, noise=noise, dt=dt, step=step, sensors=[AtPoints([(0.3, 0.4)])])


def window_seconds(factory) -> list[float]:
    """One particle's window: the loop alone, wrapped, and wrapped with its gradient."""
    import numpy as np

    import nudgepf

    loop, model = factory().loop, factory()
    draws = nudgepf.Draws(1, 1)
    start, noise = model.sample_prior(draws), draws.normal(STEPS, model.noise_size)
    entries, drawn = model.entries(start)[0], model.noise.entries(noise[0])

    def alone() -> None:
        loop.state.dat.data[:] = entries
        for numbers in drawn:
            loop.noise.dat.data[:] = numbers
            loop.step()

    def gradient() -> None:
        model.linearise(start, noise).pull_back(np.ones((1, 1, model.sensor_count)))

    alone()
    end = model.entries(model.advance(start, noise))[0]
    np.testing.assert_allclose(end, loop.state.dat.data_ro, atol=1e-6)
    return [
        *best_times(alone, lambda: model.advance(start, noise), rounds=40),
        *best_times(gradient, rounds=5),
    ]


if __name__ == "__main__":
    if sys.argv[1:]:
        from examples.irksome_loop import burgers
        from nudgepf_firedrake import firedrake_loop

        flow = firedrake_loop(navier_stokes)
        loops = {"Irksome, 32 cells": burgers, "multigrid, 32² squares": flow}
        print(json.dumps({name: window_seconds(loop) for name, loop in loops.items()}))
    else:
        show(measure())
