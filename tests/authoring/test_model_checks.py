"""Each check catches a model that is broken in its way, and lets sound ones of all kinds pass."""

from dataclasses import replace

import numpy as np
import pytest

from nudgepf import Linearisation, Model, NudgepfError, NudgepfWarning
from nudgepf.testing import check_model
from nudgepf.testing.model_checks import examine_model

pytestmark = pytest.mark.filterwarnings("error")


class Sound(Model):
    """Nonlinear, forced in time, and with noise that depends on the state."""

    dt, state_size, noise_size, sensor_count = 0.1, 5, 5, 2

    def step(self, x, noise, time):
        return x + self.dt * (np.sin(x) + np.cos(time) * x) + 0.3 * np.cos(x) * noise

    def step_back(self, x, noise, time, back):
        slope = 1 + self.dt * (np.cos(x) + np.cos(time)) - 0.3 * np.sin(x) * noise
        return slope * back, 0.3 * np.cos(x) * back

    def trajectory(self, state, noise, time):
        states = [state]
        for n in range(noise.shape[1]):
            states.append(self.step(states[-1], noise[:, n], time + n * self.dt))
        return states

    def advance(self, state, noise, time=0.0):
        return self.trajectory(state, noise, time)[-1]

    def observe(self, state):
        return state[:, :2].copy()

    def sample_prior(self, draws):
        return draws.normal(5)

    def sweep(self, states, noise, time, cotangents):
        back = np.pad(cotangents, [(0, 0), (0, 0), (0, 3)])
        pulled = np.empty((*back.shape[:2], *noise.shape[1:]))
        for n in reversed(range(noise.shape[1])):
            x, numbers = states[n][:, None], noise[:, None, n]
            back, pulled[:, :, n] = self.step_back(x, numbers, time + n * self.dt, back)
        return pulled

    def linearise(self, state, noise, time=0.0):
        states = self.trajectory(state, noise, time)
        end = states[-1]
        return Linearisation(end, self.observe(end), lambda c: self.sweep(states, noise, time, c))


SOUND = Sound()
UNKEYED = np.random.default_rng(0)


def variant(**changes):
    """A sound model with some of its attributes or methods replaced."""
    model = Sound()
    vars(model).update(changes)
    return model


def steps_in_place(state, noise, time=0.0):
    state[:] = SOUND.advance(state, noise, time)
    return state


def scales_noise_in_place(state, noise, time=0.0):
    noise *= 2
    return SOUND.advance(state, noise / 2, time)


def observes_in_place(state):
    state[:, 2:] = 0
    return SOUND.observe(state)


def raises_on_nan(state, noise, time=0.0):
    return SOUND.advance(np.asarray_chkfinite(state), noise, time)


def spreads_nan(state, noise, time=0.0):
    return SOUND.advance(state, noise, time) + 0 * state.sum()


def reads_raw_memory(state, noise, time=0.0):
    raw = np.lib.stride_tricks.as_strided(state, strides=(8 * state.shape[1], 8))
    return SOUND.advance(raw, noise, time)


def keeps_the_clock_still(state, noise, time):
    states = [state]
    for n in range(noise.shape[1]):
        states.append(SOUND.step(states[-1], noise[:, n], time))
    return states


def uses_up_cotangents(states, noise, time, cotangents):
    cotangents *= 2
    return SOUND.sweep(states, noise, time, cotangents / 2)


def sweep_then(change):
    return lambda *arguments: change(SOUND.sweep(*arguments))


class ReusesItsBuffer(Sound):
    def __init__(self):
        self.buffer = np.empty((10, 5))

    def advance(self, state, noise, time=0.0):
        self.buffer[: len(state)] = super().advance(state, noise, time)
        return self.buffer[: len(state)]


class KeepsOneTape(Sound):
    def linearise(self, state, noise, time=0.0):
        self.tape = self.trajectory(state, noise, time), noise, time
        found = super().linearise(state, noise, time)
        return replace(found, pull_back=lambda c: self.sweep(*self.tape, c))


class Iterative(Sound):
    """Each step is off by an amount that jumps about, like that of a solver which stops early."""

    def __init__(self, error):
        self.error = error

    def step(self, x, noise, time):
        new = super().step(x, noise, time)
        return new + self.error * np.sin(1e12 * np.round(new, 11))


BROKEN = [
    ("attributes", "dt is 0", variant(dt=0)),
    ("attributes", "state_size is 5.0", variant(state_size=5.0)),
    ("attributes", "Give it shape (5, dimensions)", variant(coordinates=np.arange(5.0))),
    ("attributes", "from 0 to 4", variant(fields={"u": np.arange(6)})),
    ("attributes", "nudgepf.Model", object()),
    ("shapes", "advance's result has shape (5, 3)", variant(advance=lambda x, *_: x.T)),
    ("shapes", "Give it shape (3, 2)", variant(observe=lambda x: x[:, 0])),
    ("shapes", "sample_prior's result", variant(sample_prior=lambda draws: np.zeros(5))),
    ("shapes", "is a list", variant(observe=lambda x: x[:, :2].tolist())),
    ("shapes", "float32", variant(observe=lambda x: x[:, :2].astype(np.float32))),
    ("shapes", "smaller dt", variant(step=lambda x, *_: np.exp(1e3 * x * x))),
    ("shapes", "test_model_checks.py, line", variant(step=lambda x, *_: x + np.ones(4))),
    ("inputs unchanged", "advance changes its `state`", variant(advance=steps_in_place)),
    ("inputs unchanged", "advance changes its `noise`", variant(advance=scales_noise_in_place)),
    ("inputs unchanged", "observe changes its `state`", variant(observe=observes_in_place)),
    ("purity", "all randomness from `noise`", variant(step=lambda x, *_: UNKEYED.normal(x))),
    ("purity", "observe gives", variant(observe=lambda x: UNKEYED.normal(x[:, :2]))),
    ("purity", "Return a new array", ReusesItsBuffer()),
    ("prior", "draws.normal", variant(sample_prior=lambda d: UNKEYED.random((d.count, 5)))),
    ("prior", "own draws", variant(sample_prior=lambda d: d.shared().random((d.count, 5)))),
    ("batch independence", "no `axis`", variant(step=lambda x, z, _: np.roll(x, 1) + z)),
    ("batch independence", "observe gives", variant(observe=lambda x: x[:, :2] - x.mean())),
    ("memory layout", "ascontiguousarray", variant(advance=reads_raw_memory)),
    ("step by step", "uses `time` for every step", variant(trajectory=keeps_the_clock_still)),
    (
        "step by step",
        "time + n * dt",
        variant(trajectory=lambda x, z, _: SOUND.trajectory(x, z, 0)),
    ),
    ("step by step", "noise[:, n]", variant(advance=lambda x, z, time: x + z[:, 0])),
    ("failed particles", "do not raise", variant(advance=raises_on_nan)),
    ("failed particles", "spoils the others", variant(advance=spreads_nan)),
    ("failed particles", "Let NaN through", variant(step=lambda x, z, _: np.fmax(x, -9) + z)),
    ("noise has effect", "Set it to True", variant(stochastic=False)),
    (
        "linearise matches advance",
        "the same `time`",
        variant(linearise=lambda x, z, time: SOUND.linearise(x, z)),
    ),
    (
        "linearise matches advance",
        "linearise's observed",
        variant(linearise=lambda x, *rest: replace(SOUND.linearise(x, *rest), observed=x[:, :2])),
    ),
    ("linearise matches advance", "nudgepf.Linearisation", variant(linearise=SOUND.advance)),
    ("taylor test", "-1 times the true one", variant(sweep=sweep_then(lambda g: -g))),
    ("taylor test", "1.001 times the true one", variant(sweep=sweep_then(lambda g: 1.001 * g))),
    ("taylor test", "0 times the true one", variant(sweep=sweep_then(lambda g: 0 * g))),
    ("taylor test", "last step to the first", variant(sweep=sweep_then(lambda g: g[:, :, ::-1]))),
    ("taylor test", "where that step began", variant(sweep=lambda x, *r: SOUND.sweep(x[1:], *r))),
    ("taylor test", "NaN", variant(sweep=sweep_then(lambda g: g * np.nan))),
    ("taylor test", "(N, k, steps, noise)", variant(sweep=sweep_then(lambda g: g[:, 0]))),
    ("several cotangents", "axis 1", variant(sweep=sweep_then(lambda g: g[:, ::-1]))),
    ("several cotangents", "changes its `cotangents`", variant(sweep=uses_up_cotangents)),
    ("pull back lasts", "closure", KeepsOneTape()),
    ("adjoint batch independence", "axis 0", variant(sweep=sweep_then(lambda g: g + 0 * g.sum()))),
]


@pytest.mark.parametrize(("check", "advice", "model"), BROKEN, ids=[row[1] for row in BROKEN])
def test_a_fault_first_fails_its_own_check_which_says_what_to_mend(check, advice, model):
    with pytest.raises(AssertionError) as caught:
        check_model(model)
    first = str(caught.value).splitlines()[1]
    assert first.startswith(f"- {check}: ")
    assert advice in first


def test_a_sound_model_passes_every_check_and_every_check_has_been_seen_to_fail():
    verdicts = list(examine_model(SOUND, 4, 1e-6))
    assert {verdict.status for verdict in verdicts} == {"passed"}
    assert {verdict.check for verdict in verdicts} == {check for check, _, _ in BROKEN}


def linear(kick, offset=0.0):
    return variant(
        step=lambda x, noise, time: x + kick * noise,
        step_back=lambda x, noise, time, back: (back, kick * back),
        sample_prior=lambda draws: offset + draws.normal(5),
        stochastic=kick != 0,
    )


@pytest.mark.parametrize(
    "model",
    [
        linear(1.0),
        linear(0.0),
        linear(1e-9),
        linear(1.0, offset=1e12),
        *map(Iterative, [1e-9, 1e-6]),
    ],
    ids=["linear", "noiseless", "faint noise", "large state", "tight solver", "loose solver"],
)
def test_round_off_and_solver_error_are_not_taken_for_faults(model):
    check_model(model)


def test_a_wrong_adjoint_does_not_hide_behind_a_loose_solver():
    model = Iterative(1e-6)
    model.sweep = sweep_then(lambda g: 1.01 * g)
    with pytest.raises(AssertionError, match="taylor test"):
        check_model(model)


def test_a_model_with_no_adjoint_passes():
    model = type("Forward", (Sound,), {"linearise": Model.linearise})()
    statuses = {verdict.check: verdict.status for verdict in examine_model(model, 4, 1e-6)}
    assert statuses["taylor test"] == "skipped"
    check_model(model)


def test_rounding_that_depends_on_the_batch_is_a_warning():
    with pytest.warns(NudgepfWarning, match="number of ranks"):
        check_model(variant(observe=lambda x: x[:, :2] * (1 + 1e-15 * len(x))))


def test_noise_without_effect_is_a_warning():
    model = linear(0.0)
    model.stochastic = True
    with pytest.warns(NudgepfWarning, match="set `stochastic` to False"):
        check_model(model)


def test_a_slow_model_is_asked_for_little():
    rows = []
    check_model(variant(step=lambda x, *rest: rows.append(len(x)) or SOUND.step(x, *rest)))
    assert sum(rows) < 350


def test_a_window_of_one_step_is_refused():
    with pytest.raises(NudgepfError, match="at least 2"):
        check_model(SOUND, steps=1)
