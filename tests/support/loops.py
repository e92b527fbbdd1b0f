"""Time loops as Firedrake users write them."""

from dataclasses import replace

from nudgepf import Inputs
from nudgepf_firedrake import AtPoints, Integral, Loop, fd, firedrake_loop

DT = 0.1
FUEL = Inputs([0.0, 0.1, 0.2, 9.0], {"fuel": [1.0, 2.0, 0.5, 1.0]})


def build(describe, comm=None, **changes):
    model = firedrake_loop(lambda _, comm: replace(describe(comm), **changes))(None, comm)
    if model.input_names:
        model.use_inputs(FUEL)
    return model


def line(comm, name="u"):
    mesh = fd.UnitIntervalMesh(8, comm=comm)
    space, (x,) = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    u = fd.Function(space, name=name).interpolate(fd.sin(fd.pi * x))
    return space, u, fd.Function(fd.FunctionSpace(mesh, "DG", 0))


def loop_of(state, noise, step, **more):
    sensors = {"sensors": [AtPoints([0.3, 0.7]), Integral(lambda u: u**2 * fd.dx)]}
    return Loop(state=state, noise=noise, dt=DT, step=step, **sensors | more)


def burning(comm):
    """Newton from the old state, with time in the Jacobian and the boundary, and an input.

    It has no solution if the state is large. The step moves its own clock on, halfway through.
    """
    space, old, noise = line(comm)
    new, v = fd.Function(space).assign(old), fd.TestFunction(space)
    t, fuel = fd.Constant(0.0), fd.Constant(1.0)
    kicked = fd.Function(space)
    source = fuel * (1.5 + fd.sin(9 * t)) * new**2
    form = ((new - kicked - DT * source) * v + 0.2 * DT * new.dx(0) * v.dx(0)) * fd.dx
    problem = fd.NonlinearVariationalProblem(form, new, fd.DirichletBC(space, t / 10, 1))
    solver = fd.NonlinearVariationalSolver(problem, solver_parameters={"snes_rtol": 1e-12})
    mass, load = fd.TrialFunction(space) * v * fd.dx, (old + fd.cos(9 * t) * noise / 20) * v * fd.dx
    kick = fd.LinearVariationalSolver(
        fd.LinearVariationalProblem(mass, load, kicked, constant_jacobian=True)
    )

    def step():
        kick.solve()
        t.assign(float(t) + DT)
        solver.solve()
        old.assign(0.5 * new)
        new.assign(old)

    return loop_of(old, noise, step, time=t, inputs={"fuel": fuel})


def multigrid(comm):
    """Two fields in separate functions. The second comes from a geometric multigrid solve."""
    mesh = fd.MeshHierarchy(fd.UnitSquareMesh(3, 3, comm=comm), 1)[-1]
    space, (x, y) = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    heat = fd.Function(space, name="heat").interpolate(x * (1 - y))
    potential, noise = fd.Function(space, name="potential"), fd.Function(space)
    solved, u, v = fd.Function(space), fd.TrialFunction(space), fd.TestFunction(space)
    problem = fd.LinearVariationalProblem(
        (1 + heat**2) * fd.inner(fd.grad(u), fd.grad(v)) * fd.dx,
        30 * heat * v * fd.dx,
        solved,
        fd.DirichletBC(space, 0, "on_boundary"),
    )
    options = {"ksp_type": "cg", "ksp_rtol": 1e-12, "pc_type": "mg"}
    solver = fd.LinearVariationalSolver(problem, solver_parameters=options)

    def step():
        heat.interpolate(heat - DT * fd.sin(potential) + noise / 10)
        solver.solve()
        potential.assign(solved)

    sensors = [AtPoints([(0.4, 0.3), (0.7, 0.6)], reads=lambda state: state[1])]
    return loop_of([heat, potential], noise, step, sensors=sensors)


def waves(comm):
    """A mixed state under Irksome, with time in a Real function and in the form."""
    from irksome import Alexander, Dt, MeshConstant, TimeStepper

    space, _, noise = line(comm)
    state, constants = fd.Function(space * space), MeshConstant(space.mesh())
    t, dt = constants.Constant(0.0), constants.Constant(DT)
    (u, speed), (v, w) = fd.split(state), fd.TestFunctions(space * space)
    pull = (2 + fd.cos(9 * t)) * u.dx(0) * w.dx(0) + u**3 * w
    form = ((Dt(u) - speed) * v + (Dt(speed) - 10 * noise) * w + pull) * fd.dx
    options = {"solver_parameters": {"snes_rtol": 1e-12, "mat_type": "aij"}}
    held = fd.DirichletBC(state.function_space().sub(0), 0, 1)
    stepper = TimeStepper(form, Alexander(), t, dt, state, bcs=held, **options)
    sensors = [AtPoints([0.3, 0.7], reads=lambda state: state[0])]
    return loop_of(state, noise, stepper.advance, time=t, sensors=sensors)


ALL = [burning, multigrid, waves]
