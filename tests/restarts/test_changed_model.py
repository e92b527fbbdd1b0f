"""A checkpoint knows its model by its answers."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest

import nudgepf
from nudgepf import NudgepfError
from support.commands import DATA, assert_same_results, results, succeeds, summary

pytestmark = pytest.mark.usefixtures("here")

EXPERIMENT = {
    "model": {"name": "ring"},
    "filter": {"name": "bootstrap"},
    "ensemble": {"size": 200},
    "observations": {"variance": 1.0},
}


@dataclass
class Ring(nudgepf.Model):
    """Logistic maps, so that its prior's spin-up is chaotic. Its fields are not settings."""

    rate: float = 3.9
    last_rate: float = 1.0
    gain: float = 1.0
    noise: float = 1e-3
    forced_from: float = np.inf
    spin_up: int = 0
    lowest: float = 0.2
    dt: float = 1.0
    state_size: int = 500
    noise_size: int = 1
    sensor_count: int = 1

    def advance(self, state, noise, time=0.0):
        for step in range(noise.shape[1]):
            state = self._map(state) + self.noise * np.tanh(noise[:, step])
            state[:, -1] *= self.last_rate
            state -= 0.01 * (time + step * self.dt >= self.forced_from)
        return state

    def _map(self, state):
        return self.rate * state * (1 - state)

    def observe(self, state):
        return self.gain * state[:, :1]

    def sample_prior(self, draws):
        state = self.lowest + 0.5 * draws.uniform(self.state_size)
        for _ in range(self.spin_up):
            state = self._map(state)
        return state


class Rearranged(Ring):
    def _map(self, state):
        return self.rate * state - self.rate * state**2


def run(model, windows, version="1.0", **options):
    class Plugin:
        @nudgepf.hookimpl
        def nudgepf_models(self):
            return [nudgepf.Component("ring", "For tests.", lambda _: model, nudgepf.Parameters)]

    registry = nudgepf.Registry()
    registry.register(Plugin(), "ring")
    registry.versions["ring"] = version
    options = {"out": "o", "resume": True} | options
    return nudgepf.run(EXPERIMENT, {"twin.windows": windows}, registry=registry, **options)


def stretches(made_by, name):
    return [(s["first_window"], s["last_window"], s["plugins"][name]) for s in made_by]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 3.9000001}, "another state"),
        ({"last_rate": 0.999999}, "another state"),
        ({"noise": 1.001e-3}, "another state"),
        ({"noise_size": 500}, "another state"),
        ({"forced_from": 5}, "from time 5 now gives another state"),
        ({"gain": 1.001}, "other values at the sensors"),
        ({"lowest": 0.21}, "prior"),
    ],
)
def test_another_model_is_refused_and_nothing_changes(change, message):
    before = run(Ring(), 6)
    with pytest.raises(NudgepfError, match=rf"{message}.*ring was 1.0.*--accept-model-change"):
        run(Ring(**change), 8, "2.0")
    assert summary("o") == before


@pytest.mark.parametrize("change", [{"dt": 0.5}, {"state_size": 400}])
def test_another_grid_cannot_be_accepted(change):
    run(Ring(), 2)
    with pytest.raises(NudgepfError, match=r"Cannot resume: the model's (dt|state)"):
        run(Ring(**change), 3, accept_model_change=True)


@pytest.mark.parametrize("spin_up", [0, 20, 200])
def test_an_upgrade_that_differs_by_round_off_resumes_and_is_recorded(spin_up):
    run(Ring(spin_up=spin_up), 3)
    after = run(Rearranged(spin_up=spin_up), 5, "1.1")
    assert stretches(after["made_by"], "ring") == [(1, 3, "1.0"), (4, 5, "1.1")]
    assert json.loads(results("o").attrs["made_by"]) == after["made_by"]
    assert "model-changed" not in [warning.get("kind") for warning in after["warnings"]]


def test_forcing_may_change_in_the_future():
    run(Ring(), 6)
    run(Ring(forced_from=6), 8)
    run(Ring(forced_from=6), 8, out="unbroken")
    assert_same_results("o", "unbroken")


def test_an_accepted_change_is_said_from_then_on():
    run(Ring(), 2)
    run(Ring(rate=3.8), 4, accept_model_change=True)
    after = run(Ring(rate=3.8), 5)
    assert [(s["last_window"], s["model_changed"]) for s in after["made_by"]] == [
        (2, False),
        (5, True),
    ]
    (warning,) = (each for each in after["warnings"] if each.get("kind") == "model-changed")
    assert (warning["first_window"], warning["windows"]) == (3, 3)


def test_windows_of_an_old_checkpoint_keep_their_versions():
    shutil.copytree(DATA / "stored/format-1", ".", dirs_exist_ok=True)
    with open("observations.csv", "a") as file:  # noqa: PTH123
        file.write("0.9,0.1,0.2\n")
    succeeds("run", "experiment.toml", "--out", "run", "--resume")
    expected = [(1, 3, "0.1.0"), (4, 4, nudgepf.__version__)]
    assert stretches(summary("run")["made_by"], "nudgepf-core") == expected
