"""Habits that would give a wrapped loop wrong answers are refused, with what to write instead."""

from itertools import count

import numpy as np
import pytest

from nudgepf import NudgepfError
from nudgepf_firedrake import fd, firedrake_loop
from support import loops
from support.spdes import inputs, taylor_orders


def build(step, /, carrying=False, **changes):
    """The model of `step(u, other, clock, noise)`. Its state is `u`, and `other` if `carrying`."""

    def describe(comm):
        space, u, _ = loops.line(comm)
        other, noise = fd.Function(space, name="other"), fd.Function(space)
        clock = fd.Constant(0.0, name="clock")
        state, sensors = [u, other][: 1 + carrying], [loops.AtPoints([0.3], sum_of_fields)]
        return loops.loop_of(state, noise, lambda: step(u, other, clock, noise), sensors=sensors)

    return loops.build(describe, **changes)


def sum_of_fields(state):
    return sum(state) if state.ufl_shape else state


def lagging(u, other, clock, noise):
    """The memory is far too faint to show in the results of a trial."""
    u.assign(u + 1e-9 * other + noise)
    other.assign(u - noise)


def coloured(u, other, clock, noise):
    other.assign(0.5 * other + noise)
    u.assign(2 * u + 1e-9 * other)


@pytest.mark.parametrize("step", [lagging, coloured])
def test_a_function_that_is_carried_over_must_be_in_the_state(step):
    with pytest.raises(NudgepfError, match=r"left in 'other'.*List it in `state`"):
        build(step)
    assert build(step, carrying=True).state_size == 18


def test_a_clock_must_be_given_as_the_time():
    def step(u, other, clock, noise):
        u.assign(u + noise)
        clock.assign(float(clock) + loops.DT)

    with pytest.raises(NudgepfError, match=r"left in 'clock'.*the Loop's `time`"):
        build(step)


@pytest.mark.parametrize("source", [count().__next__, np.random.default_rng(0).normal])
def test_a_step_that_keeps_something_in_python_is_refused(source):
    with pytest.raises(NudgepfError, match="two results for one state"):
        build(lambda u, other, clock, noise: u.assign(u + noise + 1e-4 * source()))


def test_a_step_must_leave_its_result_in_the_state():
    with pytest.raises(NudgepfError, match="does not change its `state`"):
        build(lambda u, other, clock, noise: other.assign(u + noise))


def test_a_step_that_fails_at_once_is_refused():
    with pytest.raises(NudgepfError, match="fails at the very start"):
        build(lambda u, other, clock, noise: u.assign(np.inf * noise))


@pytest.mark.filterwarnings("ignore:Could not find overloaded")
def test_what_pyadjoint_cannot_tape_is_told_from_a_fault_in_the_step():
    with pytest.raises(NudgepfError, match=r"cannot tape it.*float\(t \+ dt\)"):
        build(lambda u, other, clock, noise: clock.assign(clock + 1))
    with pytest.raises(ZeroDivisionError):
        build(lambda u, other, clock, noise: 1 / 0)


@pytest.mark.parametrize("hidden", [0, 1])
def test_arithmetic_behind_the_tape_runs_forward_but_has_no_gradient(hidden):
    def step(u, other, clock, noise):
        u.assign(u + noise)
        u.dat.data[:] += (noise, u)[hidden].dat.data_ro

    model = build(step)
    start, noise = inputs(model, count=1, steps=1)
    expected = [start + 2 * noise[0], 2 * (start + noise[0])][hidden]
    np.testing.assert_allclose(model.advance(start, noise), expected)
    with pytest.raises(NudgepfError, match=r"gradient of the Loop is wrong.*dat\.data"):
        model.linearise(start, noise)


def test_a_parameter_that_is_changed_later_changes_the_gradient_too():
    rates = []

    def step(u, other, clock, noise):
        rates.append(other)
        u.interpolate(fd.sin((1 + other) * u) + noise / 5)

    model = build(step)
    start, noise = inputs(model, count=1)
    before = model.linearise(start, noise).state
    rates[0].assign(1.0)
    assert np.abs(model.advance(start, noise) - before).max() > 0.1
    np.testing.assert_allclose(taylor_orders(model, start, noise, 0.0), 2, atol=0.1)
    window = model.linearise(start, noise)
    rates[0].assign(2.0)
    with pytest.raises(NudgepfError, match="linearise again"):
        window.pull_back(np.ones((1, 1, 1)))


def test_a_switch_that_is_thrown_after_the_trial_steps_must_be_set_in_each_step():
    def latching(u, other, clock, noise):
        if float(time) > 0.25:
            other.assign(1.0)
        u.assign(u + other + noise)

    def setting(u, other, clock, noise):
        other.dat.data[:] = float(time) > 0.25
        u.assign(u + other + noise)

    time, start, noise = fd.Constant(0.0), np.zeros((2, 9)), np.zeros((2, 5, 9))
    with pytest.raises(NudgepfError, match=r"'other'.*in every step"):
        build(latching, time=time).advance(start, noise)
    np.testing.assert_allclose(build(setting, time=time).advance(start, noise), 2)


def test_a_pulse_within_a_window_is_no_change_of_a_parameter():
    def step(u, other, clock, noise):
        other.dat.data[:] = 0.25 < float(time) < 0.35
        u.interpolate(u + (1 + other) * noise)

    time = fd.Constant(0.0)
    model = build(step, time=time)
    model.linearise(np.zeros((1, 9)), np.zeros((1, 1, 9)))
    window = model.linearise(np.zeros((1, 9)), np.zeros((1, 2, 9)), 0.3)
    for _ in range(2):
        np.testing.assert_allclose(window.pull_back(np.ones((1, 1, 1))).sum(axis=3), [[[2, 1]]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"state": []}, "state must be a Function"),
        ({"noise": np.zeros(3)}, "noise must be a Function"),
        ({"time": 0.0}, "must be Constants"),
        ({"inputs": {"rain": 1.0}}, "must be Constants"),
        ({"step": None}, "functions of no arguments"),
        ({"start": 1.0}, "functions of no arguments"),
        ({"dt": 0.0}, "dt must be positive"),
    ],
)
def test_a_loop_that_is_described_wrongly(changes, message):
    with pytest.raises(NudgepfError, match=message):
        build(lagging, **changes)


def test_a_sensor_may_not_read_what_the_last_particle_left():
    def describe(comm):
        _, u, noise = loops.line(comm)
        sensors = [loops.Integral(lambda state: state * u * fd.dx)]
        return loops.loop_of(u, noise, lambda: u.assign(2 * u), sensors=sensors)

    with pytest.raises(NudgepfError, match="from its argument"):
        loops.build(describe)


def test_the_mesh_must_be_on_the_given_ranks():
    with pytest.raises(NudgepfError, match="Pass the `comm`"):
        firedrake_loop(lambda _, comm: loops.burning(fd.COMM_WORLD))()
    with pytest.raises(NudgepfError, match="must return a Loop"):
        firedrake_loop(lambda _, comm: None)()
