"""What an author writes out of habit either follows the time and its parameters, or is refused."""

import itertools
import math

import numpy as np
import pytest
from irksome import Dt
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, Integral, fd, stage
from support import spdes
from support.spdes import build, inputs, taylor_orders

MESH = fd.UnitIntervalMesh(4, comm=fd.COMM_SELF)
V, CELLS = fd.FunctionSpace(MESH, "CG", 1), fd.FunctionSpace(MESH, "DG", 0)
(X,) = fd.SpatialCoordinate(MESH)
DT = 0.5


def adding(source, **fields):
    """A model that adds `source(old, noise, time)` to its state at each step."""

    def step(new, old, noise, v, time):
        return (new - old - source(old, noise, time)) * v * fd.dx

    fields = {"dt": DT, "step": step, "sensors": [AtPoints([0.3])]} | fields
    return build(lambda _: SPDE(space=V, noise_space=V, **fields))


def from_zero(model, steps, time=0.0):
    return model.advance(np.zeros((1, 5)), np.zeros((1, steps, 5)), time)[0]


def solved(field):
    u = fd.Function(V)
    fd.solve((u - field) * fd.TestFunction(V) * fd.dx == 0, u)
    return u


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda old, noise, time: math.cos(time), r"`time` \(.*freezing.py, line \d+.*fd.cos"),
        (lambda old, noise, time: 1 if 90 < float(time) < 91 else 0, "`time`"),
        (lambda old, noise, time: time.values()[0], "`time`"),
        (lambda old, noise, time: fd.Constant(time + DT), "`time`"),
        (lambda old, noise, time: fd.Function(V).interpolate(X * time), r"`time` \(.*freezing.py"),
        (lambda old, noise, time: 1 if time == 0 else 0, "`time`.*fd.conditional"),
        (lambda old, noise, time: 1 if time != 0 else 0, "`time`.*fd.conditional"),
        (lambda old, noise, time: time % 24, "`inputs`"),
        (lambda old, noise, time: [1, 2][int(time / DT)], "`inputs`"),
        (lambda old, noise, time: time // DT, "`inputs`"),
        (lambda old, noise, time: np.where(time > 1, 1, 0), "fd.conditional"),
        (lambda old, noise, time: math.exp(old), "fd.cos"),
        (lambda old, noise, time: stage(V, old * fd.TestFunction(V) * fd.dx), "lambda u, v"),
        (lambda old, noise, time: np.cos(time), "fd.cos"),
        (lambda old, noise, time: 1 if time > 1 else 0, "fd.conditional"),
        (lambda old, noise, time: max(old, 0), "fd.max_value"),
        (lambda old, noise, time: fd.project(old, V), "`old`.*write a stage"),
        (lambda old, noise, time: solved(noise), "`noise`.*write a stage"),
        (lambda old, noise, time: fd.Function(V).assign(old), "`old`"),
        (lambda old, noise, time: old.copy(deepcopy=True), "`old`"),
        (lambda old, noise, time: old.subfunctions[0].dat.data_ro.max(), "`old`"),
        (lambda old, noise, time: fd.assemble(old * fd.dx), "`old`"),
        (
            lambda old, noise, time: fd.norm(stage(V, lambda u, v: (u - old) * v * fd.dx)),
            "value of a stage",
        ),
        (lambda *_, draws=np.random.default_rng(0): draws.normal(), "another form each time"),  # noqa: B008
        (lambda *_, t=fd.Constant(0): t.assign(t + DT), "another form each time"),  # noqa: B008
        (lambda *_, n=itertools.count(2): fd.Constant(next(n)), "another form"),  # noqa: B008
        (lambda old, noise, time: fd.interpolate(old.dx(0), V), "no one value"),
        (lambda old, noise, time: fd.interpolate(old, V, access=fd.MAX), "no options"),
    ],
)
def test_a_value_that_would_be_frozen(source, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        adding(source)
    assert "dat" not in vars(fd.Constant)


def test_irksomes_time_derivative():
    with pytest.raises(nudgepf.NudgepfError, match=r"\(new - old\) / dt"):
        adding(lambda old, noise, time: Dt(old))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"sensors": [AtPoints([0.5], lambda u: fd.project(u, V))]}, "sensor reads the value"),
        ({"sensors": [Integral(lambda u: u / fd.norm(u) * fd.dx)]}, "sensor reads the value"),
        ({"boundary": lambda time: fd.DirichletBC(V, 0, 1 + (float(time) > 0.7))}, "same places"),
        ({"boundary": lambda time: fd.DirichletBC(V, min(time, 1), 1)}, r"float\(time\)"),
        ({"inputs": {"rain": fd.Constant(0)}}, "'rain' has no effect"),
        ({"dt": fd.Constant(DT)}, "plain number"),
        ({"inputs": {"rain": 0.0}}, "scalar Constant"),
    ],
)
def test_other_fields_that_cannot_follow(fields, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        from_zero(adding(lambda old, noise, time: noise, **fields), 2)


def test_a_boundary_that_sets_the_steps_own_clock():
    own = fd.Constant(0)
    model = adding(lambda *_: own, boundary=lambda time: fd.DirichletBC(V, own.assign(time), 1))
    with pytest.raises(nudgepf.NudgepfError, match="assigns to something"):
        from_zero(model, 2)


@pytest.mark.parametrize(
    "value",
    [
        fd.cos,
        math.cos,
        lambda time: fd.cos(2.5) if time == 2.5 else fd.cos(3.5),
        lambda time: fd.Function(V).interpolate(fd.cos(time)),
        lambda time, kept=fd.Constant(0): kept.assign(math.cos(time)),  # noqa: B008
    ],
)
def test_a_boundary_value_follows_the_time_however_it_is_written(value):
    model = adding(lambda *_: 0, boundary=lambda time: fd.DirichletBC(V, value(time), 1))
    for steps in (1, 3, 1):
        assert_allclose(from_zero(model, steps, 2.0)[0], math.cos(2 + steps * DT), atol=1e-14)


def test_an_interpolation_in_the_form_follows_the_state_and_the_time():
    def source(old, noise, time):
        inner = fd.interpolate(fd.cos(old) + noise, V)
        return 2 * fd.interpolate(inner * inner * time, V) - inner

    model = adding(source)
    state, noise = np.linspace(0, 1, 5)[None], np.random.default_rng(0).normal(size=(1, 2, 5))
    expected = state[0]
    for numbers, time in zip(noise[0], (1.0, 1.5), strict=True):
        inner = np.cos(expected) + numbers
        expected = expected + 2 * inner**2 * time - inner
    assert_allclose(model.advance(state, noise, 1.0)[0], expected, atol=1e-12)
    assert_allclose(taylor_orders(model, state, noise / 4, 0.2), 2, atol=0.1)


def test_parts_that_share_the_states_data_are_the_state():
    def by_parts(new, old, noise, test, time):
        (flux, u), (w, v) = new.subfunctions, fd.split(test)
        balance = (u - old.sub(1) + spdes.DT * fd.div(flux) - math.sqrt(spdes.DT) * noise) * v
        return (balance + fd.dot(flux, w) - u * fd.div(w)) * fd.dx

    models = build(spdes.fluxes), build(spdes.fluxes, step=by_parts)
    expected, found = (model.linearise(*inputs(models[0])) for model in models)
    assert_allclose(found.state, expected.state, atol=1e-12)
    cotangents = np.ones((2, 1, 2))
    assert_allclose(found.pull_back(cotangents), expected.pull_back(cotangents), atol=1e-12)


def tunable(values):
    """A model with a parameter in each place that can hold one."""
    names = "form", "number", "boundary", "sensor", "mode", "start"
    p = {name: fd.Constant(values.get(name, 0.5)) for name in names}
    p["field"] = fd.Function(V).assign(values.get("field", 0.5))

    def step(new, old, noise, v, time):
        source = fd.Constant(math.exp(p["number"])) * noise * old
        return ((new - old - source) * v + p["form"] * p["field"] * new.dx(0) * v.dx(0)) * fd.dx

    spde = SPDE(
        space=V,
        noise_space=CELLS,
        noise_modes=[p["mode"] * X],
        dt=DT,
        step=step,
        boundary=lambda time: fd.DirichletBC(V, p["boundary"], 1),
        sensors=[AtPoints([0.6], lambda u: p["sensor"] * u)],
        start=p["start"] + X,
    )
    return build(lambda _: spde), p


def answers(model):
    window = model.linearise(*inputs(model))
    return np.hstack([window.observed.ravel(), window.pull_back(np.ones((2, 1, 1))).ravel()])


def test_a_parameter_may_be_assigned_to_after_the_model_is_built():
    (model, parameters), values = tunable({}), {}
    for name, parameter in parameters.items():
        before = answers(model)
        parameter.assign(values.setdefault(name, 0.8))
        assert_allclose(answers(model), answers(tunable(values)[0]), atol=1e-13, err_msg=name)
        assert np.abs(answers(model) - before).max() > 1e-4


def test_a_pull_back_does_not_mix_two_values_of_a_parameter():
    model, parameters = tunable({})
    window, cotangents = model.linearise(*inputs(model)), np.ones((2, 1, 1))
    expected = window.pull_back(cotangents)
    parameters["form"].assign(2)
    answers(model)
    with pytest.raises(nudgepf.NudgepfError, match="linearise again"):
        window.pull_back(cotangents)
    parameters["form"].assign(0.5)
    assert_array_equal(window.pull_back(cotangents), expected)


def test_a_boundary_condition_may_be_given_a_new_value():
    wall = fd.DirichletBC(V, 1, 1)
    model = adding(lambda *_: 0, boundary=lambda time: wall)
    assert from_zero(model, 1)[0] == 1
    wall.set_value(2)
    assert from_zero(model, 1)[0] == 2


def test_a_stages_plain_boundary_condition_follows_the_steps_time():
    def source(old, noise, time):
        return stage(V, lambda u, v: u * v * fd.dx, boundary=[fd.DirichletBC(V, fd.cos(time), 1)])

    assert_allclose(from_zero(adding(source), 2, 1.0)[0], math.cos(1) + math.cos(1.5))


def test_a_start_may_work_in_a_function_that_it_keeps():
    kept = fd.Function(V)
    model = adding(lambda *_: 0, start=lambda noise: kept.assign(2 * noise))
    for seed in (0, 1):
        draws = nudgepf.Draws(seed, 2), nudgepf.Draws(seed, 2)
        assert_allclose(model.sample_prior(draws[0]), 2 * draws[1].normal(5))


def test_a_parameter_in_the_real_space():
    rate = fd.Function(fd.FunctionSpace(MESH, "R", 0)).assign(1)
    model = adding(lambda *_: rate)
    rate.assign(3)
    assert_allclose(from_zero(model, 1), 3)


def test_a_mesh_that_moves():
    spde = spdes.heat(fd.COMM_SELF)
    model = build(lambda _: spde)
    spde.space.mesh().coordinates.dat.data[:] *= 2
    with pytest.raises(nudgepf.NudgepfError, match="mesh has moved"):
        model.observe(np.zeros((1, 9)))


def test_inputs_drive_forms_and_boundary_values_from_each_steps_start():
    rain, level = fd.Constant(0), fd.Constant(0)
    series = nudgepf.Inputs([0, 0.5, 1], {"level": [7, 8, 9], "rain": [1, 10, 100]})

    filling = adding(lambda old, noise, time: rain * (1 + noise), inputs={"rain": rain}, spin_up=2)
    assert filling.input_names == ("rain",)
    with pytest.raises(nudgepf.NudgepfError, match="given none"):
        from_zero(filling, 1)
    filling.use_inputs(series)
    assert_allclose(from_zero(filling, 3), 111)
    window = filling.linearise(np.zeros((1, 5)), np.zeros((1, 3, 5)))
    from_zero(filling, 1)
    assert_allclose(window.pull_back(np.ones((1, 1, 1)))[0, 0].sum(axis=1), [1, 10, 100])
    # The spin-up comes before the first row, and holds it.
    spun = 2 + nudgepf.Draws(0, 1).normal(2, 5).sum(axis=1)
    assert_allclose(filling.sample_prior(nudgepf.Draws(0, 1)), spun)

    held = adding(lambda *_: 0, inputs={"level": level}, boundary=[fd.DirichletBC(V, level, 1)])
    held.use_inputs(series)
    assert_allclose([from_zero(held, steps)[0] for steps in (1, 2, 3)], [7, 8, 9])
    held.use_inputs(nudgepf.Inputs([0], {"level": [3]}))
    assert_allclose(from_zero(held, 1)[0], 3)

    with pytest.raises(nudgepf.NudgepfError, match="'rain' is in a sensor"):
        adding(lambda *_: rain, inputs={"rain": rain}, sensors=[AtPoints([0], lambda u: rain * u)])
    with pytest.raises(nudgepf.NudgepfError, match="value of the input 'rain'"):
        adding(lambda *_: float(rain), inputs={"rain": rain})
