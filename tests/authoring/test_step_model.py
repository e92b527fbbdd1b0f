import numpy as np
import pytest

from nudgepf import Assimilation, NudgepfError, model_from_step
from nudgepf.testing import check_model

pytestmark = pytest.mark.filterwarnings("error")


def swing(state, noise, time):
    angle, speed = state.T
    return np.stack([angle + 0.1 * speed, speed - np.sin(angle) * time + 0.2 * noise[:, 0]], axis=1)


def swing_back(state, noise, cotangent, time):
    angle, speed = cotangent.T
    back = np.stack([angle - np.cos(state[:, 0]) * time * speed, 0.1 * angle + speed], axis=1)
    return back, 0.2 * speed[:, None]


def pendulum(step=swing, **changes):
    usual = {"dt": 0.1, "state_size": 2, "noise_size": 1, "prior": lambda draws: draws.normal(2)}
    return model_from_step(step, **{**usual, **changes})


def walk(**changes):
    return model_from_step(lambda state, noise: state + noise, dt=1.0, state_size=1, **changes)


@pytest.mark.parametrize("vjp", [None, swing_back])
@pytest.mark.parametrize("matrix", [None, [1, 0], [[1, 0], [0.3, 2], [0, 1]]])
def test_it_keeps_the_contract(vjp, matrix):
    check_model(pendulum(vjp=vjp, observation_matrix=matrix))


def test_functions_may_work_in_place():
    def step(state, noise):
        noise *= 0.5
        state += np.sin(state) + noise
        return state

    def vjp(state, noise, cotangent):
        pulled = 0.5 * cotangent
        cotangent *= 1 + np.cos(state, out=state)
        return cotangent, pulled

    check_model(pendulum(step, vjp=vjp, noise_size=2))


def test_each_step_is_told_its_own_time():
    clock = model_from_step(lambda state, noise, time: state + time, dt=0.5, state_size=1)
    assert clock.advance(np.zeros((1, 1)), np.zeros((1, 3, 1)), 10.0) == 10 + 10.5 + 11


@pytest.mark.parametrize("name", ["bootstrap", "temper-jitter", "nudge", "guided", "etkf"])
def test_with_a_vjp_every_filter_finds_the_exact_posterior(name):
    model, size = walk(vjp=lambda state, noise, cotangent: (cotangent, cotangent)), 2000
    analysis = Assimilation(model, name, size=size, variance=2.0, start=[0.0]).assimilate(2.0, 1.0)
    # Two steps give the prior N(0, 2), so the posterior is N(1/2, 1). Half the particles count.
    assert analysis.mean[0] == pytest.approx(0.5, abs=4 * np.sqrt(1 / (size / 2)))
    assert analysis.variance[0] == pytest.approx(1.0, abs=4 * np.sqrt(2 / (size / 2)))


def test_with_no_vjp_a_gradient_filter_says_so_before_it_starts():
    with pytest.raises(NudgepfError, match="needs gradients"):
        Assimilation(walk(), "nudge", size=10, variance=1.0, start=[0.0])


def test_with_no_prior_it_asks_for_one():
    with pytest.raises(NudgepfError, match="no prior"):
        Assimilation(walk(), "bootstrap", size=10, variance=1.0).assimilate(1.0, 0.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dt": 0}, "dt is 0"),
        ({"state_size": (2, 1)}, "one whole number"),
        ({"noise_size": 1.0}, "one whole number"),
        ({"step": lambda state, noise, t: state}, "step must be a function of"),
        ({"step": lambda time, state, noise: state}, "may take `time` after those"),
        ({"step": lambda state, noise: 1j * state}, "complex numbers"),
        ({"vjp": lambda state, cotangent: state}, "vjp must be a function of"),
        ({"prior": np.zeros(2)}, "prior must be a function of"),
        ({"observation_matrix": np.square}, "nonlinear sensor"),
        ({"observation_matrix": [1, 2, 3]}, "a row of 2"),
        ({"step": lambda state, noise: state[0]}, "step returned shape"),
        ({"prior": lambda draws: np.zeros(2)}, "prior returned shape"),
        ({"vjp": lambda state, noise, cotangent: cotangent}, "must return a pair"),
        ({"vjp": lambda state, noise, back: (back, back)}, "for the noise, returned shape"),
    ],
)
def test_a_slip_is_named(changes, message):
    with pytest.raises(NudgepfError, match=message):
        model = pendulum(**{"vjp": swing_back, **changes})
        Assimilation(model, "guided", size=5, variance=1.0).forecast(0.1)
        model.linearise(np.zeros((3, 2)), np.zeros((3, 1, 1))).pull_back(np.ones((3, 1, 2)))
