"""What `nudgepf fit` keeps, shares out, survives and refuses."""

import json
import signal
from pathlib import Path

import pytest

import nudgepf
from support.commands import fails, finish, start, succeeds, wait_until
from support.fits import kinds

pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")

MODEL = """
import os
import time

import numpy as np
import nudgepf


class Tank(nudgepf.Model):
    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 1
    input_names = ("rain",)

    def __init__(self, gain=1.0, cells: int = 3):
        if not 0.9 < gain < 3:
            raise ValueError("<the tank bursts>")
        self.gain = gain
        with open("builders", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(float(os.environ.get("TANK_PAUSE", 0)))

    def advance(self, state, noise, time=0.0):
        return 0.5 * state + self.gain * self.inputs.at(time)["rain"] + 0.1 * noise[:, 0]

    def observe(self, state):
        return state

    def sample_prior(self, draws):
        return np.zeros((draws.count, 1))
"""
EXPERIMENT = """
model = { name = "tank.py" }
inputs = { file = "rain.csv", columns = ["rain"] }
observations = { file = "level.csv" }
likelihood = { name = "student-t", scale = 0.3, degrees = 5 }
ensemble = { size = 30 }
filter = { name = "bootstrap" }

[fit]
runs = 100
[fit.unknowns]
"model.gain" = { lower = 0, upper = 4, start = 0.5 }
likelihood.scale = { lower = 0.02, upper = 3, scale = "log" }
"""
FIT = "fit", "tank.toml", "--out", "fit"
ALONE = *FIT, "--processes", 1


@pytest.fixture(autouse=True)
def tank(here):
    """With a gain of 2, the levels would be 2, 1, 4.5, 4.25, 2.125 and 7.06."""
    Path("tank.py").write_text(MODEL)
    Path("tank.toml").write_text(EXPERIMENT)
    Path("rain.csv").write_text("time,rain\n0,1\n1,0\n2,2\n3,1\n4,0\n5,3\n6,0\n")
    Path("level.csv").write_text("time,level\n1,2.3\n2,0.7\n3,4.2\n4,4.7\n5,1.8\n6,7.1\n")


def stored(folder="fit"):
    result = json.loads(Path(folder, "fit.json").read_text())
    return result | {"seconds": 0}, Path(folder, "trials.csv").read_text()


def builders():
    """The process that built each model since the last call."""
    found = Path("builders").read_text().split()
    Path("builders").unlink()
    return found


def test_a_one_file_model_with_inputs_a_likelihood_and_failures(monkeypatch):
    output = succeeds(*ALONE)
    result, trials = stored()
    gain = result["estimates"]["model.gain"]
    assert gain["lower"] < 2 < gain["upper"] < gain["lower"] + 0.5
    assert result["failed_trials"] == trials.count("the tank bursts") > 0
    assert kinds(result) == {"failed-trials"}
    assert "the tank bursts" in output

    succeeds("report", "fit", "--formats", "")
    page = Path("fit/report/index.html").read_text()
    assert "Profiles" in page
    assert "&lt;the tank bursts&gt;" in page
    monkeypatch.chdir("fit")
    assert nudgepf.run("fitted.toml")["settings"]["model"]["gain"] == gain["value"]


def test_the_data_are_read_once():
    class Tidy(nudgepf.Estimator):
        def estimate(self, objective):
            Path("rain.csv").unlink()
            Path("level.csv").unlink()
            assert objective.evaluate([[0.5, 0.5]]) > -1000
            return nudgepf.Findings([nudgepf.Estimate(1.0), nudgepf.Estimate(2.0)])

    class Plugin:
        @nudgepf.hookimpl
        def nudgepf_estimators(self):
            return [nudgepf.Component("tidy", "", lambda _: Tidy())]

    registry = nudgepf.Registry()
    registry.register(Plugin(), "tests")
    result = nudgepf.fit("tank.toml", {"fit.name": "tidy"}, processes=1, registry=registry)
    assert result["runs"] == 1


def test_processes_ranks_and_a_kill_leave_the_answer_as_it_was():
    nudgepf.fit("tank.toml", out="alone", processes=1)
    builders()
    process = start(*FIT, "--processes", 2, env={"TANK_PAUSE": "0.25"})
    try:
        wait_until(lambda: Path("builders").exists(), process)
        wait_until(lambda: len(set(Path("builders").read_text().split())) == 2, process)
        kept = Path("fit/trials.csv").read_text().count("\n")
        wait_until(lambda: Path("fit/trials.csv").read_text().count("\n") > kept, process)
        assert "Another run is using" in fails(*ALONE, "--resume")
    finally:
        process.send_signal(signal.SIGKILL)
    finish(process)
    builders()
    assert "has not finished" in fails("report", "fit")
    with Path("fit/trials.csv").open("a") as file:
        file.write("99,1.0,0.5,-1")  # a row that the kill cut short

    code, output = finish(start(*FIT, "--resume", ranks=2))
    assert code == 0, output
    assert len(set(builders())) == 2
    assert stored() == stored("alone")


def test_resuming_keeps_the_runs_and_refuses_another_experiment():
    succeeds(*ALONE, "--set", "fit.runs=60")
    assert "already holds a fit" in fails(*ALONE)
    builders()
    succeeds(*ALONE, "--resume")
    assert len(builders()) < 70
    nudgepf.fit("tank.toml", out="whole", processes=1)
    assert stored() == stored("whole")

    assert "ensemble.size was 30" in fails(*ALONE, "--resume", "--set", "ensemble.size=31")
    Path("rain.csv").write_text(Path("rain.csv").read_text().replace("5,3", "5,4"))
    assert "the data or the model have changed" in fails(*ALONE, "--resume")
    assert "reads fit/fitted.toml" in fails("fit", "fit/fitted.toml", "--out", "fit", "--overwrite")
    Path("fit/fitted.toml").write_text("# my own notes")
    assert "fitted.toml" in fails(*ALONE, "--overwrite")
    assert stored() == stored("whole")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"fit.unknowns.model.gian": {"lower": 0, "upper": 1}}, "Did you mean 'model.gain'"),
        ({"fit.unknowns.model.cells": {"lower": 1, "upper": 9}}, "must take any number"),
        ({"fit.unknowns.ensemble.size": {"lower": 1, "upper": 90}}, "cannot be an unknown"),
        ({"fit.unknowns.model.gain[0]": {"lower": 0, "upper": 1}}, "no entry"),
        ({"fit.unknowns.model.gain": [0, 1]}, "needs bounds"),
        ({"fit.unknowns.model.gain.upper": -1}, "must be under"),
        ({"fit.unknowns.model.gain.scale": "log"}, "must be above 0"),
        ({"fit.unknowns.model.gain.start": 5}, "not between its bounds"),
        ({"fit.unknowns.model.gain.prior": {"name": "beta", "a": 1, "b": 1}}, "between 0 and 1"),
        ({"fit.unknowns.model.gain": {"lower": 3.5, "start": 4}}, "trials failed.*tank bursts"),
        ({"fit.unknowns": {}}, "nothing to fit"),
        ({"fit.run": 50}, "Did you mean 'runs'"),
        ({"observations.assimilate": False}, "must use the readings"),
    ],
)
def test_mistakes_are_explained(settings, complaint):
    with pytest.raises(nudgepf.NudgepfError, match=complaint):
        nudgepf.fit("tank.toml", settings, processes=1)


@pytest.mark.parametrize(
    ("preset", "name", "lower", "upper"), [("nile", "dt", 0.5, 2), ("sks-demo", "length", 3, 5)]
)
def test_an_unknown_that_changes_the_grid_is_refused(preset, name, lower, upper):
    with pytest.raises(nudgepf.NudgepfError, match="changes the model's grid"):
        nudgepf.fit(preset, {f"fit.unknowns.model.{name}": {"lower": lower, "upper": upper}})
