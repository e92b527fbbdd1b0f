"""The river and the epidemic, with the parameters that their fits gave."""

import runpy
import sys

import numpy as np
import pytest

import nudgepf
from support.commands import results, succeeds
from support.projects import ROOT

RIVER, EPIDEMIC = ROOT / "examples/river", ROOT / "examples/epidemic"
pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")


@pytest.mark.parametrize("experiment", [RIVER / "river.toml", EPIDEMIC / "epidemic.toml"])
def test_the_model_keeps_the_contract(experiment):
    assert "keeps the contract" in succeeds("check-model", experiment)


def test_the_river_beats_persistence_and_takes_a_new_day(here, monkeypatch):
    settings = {"observations.from_time": "1983-09-01", "ensemble.size": 500}
    nudgepf.run(RIVER / "fitted.toml", settings, out="run")
    settings["observations.to_time"] = "1988-12-24"
    nudgepf.run(RIVER / "fitted.toml", settings, out="run", resume=True)
    stored = results("run")
    assert stored["date"][-1] == np.datetime64("1988-12-31")
    assert stored["observation"][-8:, 0].isnull().values.tolist() == [False] + [True] * 7
    monkeypatch.setattr(sys, "argv", ["skill.py", "run"])
    skill = runpy.run_path(str(RIVER / "skill.py"))
    assert skill["ours"] < 0.85 * skill["as_today"] and skill["inside"] > 0.85


def test_the_epidemic_keeps_whole_boys_and_follows_the_counts():
    seen = []
    nudgepf.run(EPIDEMIC / "fitted.toml", {"ensemble.size": 300}, on_window=seen.append)
    boys = np.array([analysis.ensemble.state for analysis in seen])
    assert (boys == boys.round()).all() and (boys.sum(axis=2) == 763).all()
    assert np.argmax([analysis.mean[1] for analysis in seen]) == 5  # the day of 298
