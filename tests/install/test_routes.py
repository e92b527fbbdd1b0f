"""Each way to install, in a clean environment outside the checkout, ending with a run."""

import json
import shutil
import sys
import venv

import pytest

from support.installing import call
from support.projects import ROOT

pytestmark = pytest.mark.install
FOLDERS = (ROOT / "default-set.txt").read_text().split()
DEFAULT_SET = {"nudgepf", *(f"nudgepf-{folder.rpartition('/')[2]}" for folder in FOLDERS)}
READERS = {name for name in DEFAULT_SET if name.endswith("-reader")}
BROUGHT = "nudgepf-core", "nudgepf-workbench", "nudgepf-resampling"


class Environment:
    def __init__(self, folder):
        venv.create(folder / "venv", symlinks=True)
        self.folder, self.python = folder, folder / "venv" / "bin" / "python"

    def pip(self, *arguments, cwd=None):
        pip = sys.executable, "-m", "pip", "--python", self.python
        call(*pip, "install", "--no-compile", *arguments, cwd=cwd or self.folder)

    def uv(self, *arguments, cwd=None):
        uv = sys.executable, "-m", "uv", "pip"
        call(*uv, "install", "--python", self.python, *arguments, cwd=cwd or self.folder)

    def nudgepf(self, *arguments, status=0):
        return call(self.python.with_name("nudgepf"), *arguments, cwd=self.folder, status=status)

    def run(self, preset, *settings):
        self.nudgepf("run", preset, "--out", preset, *(f"--set={each}" for each in settings))
        return json.loads((self.folder / preset / "summary.json").read_text())

    def installed(self, containing):
        listing = "import importlib.metadata as m; print(*(d.name for d in m.distributions()))"
        names = call(self.python, "-c", listing, cwd=self.folder).split()
        return {name for name in names if containing in name}


@pytest.fixture
def environment(tmp_path):
    yield Environment(tmp_path)
    shutil.rmtree(tmp_path / "venv")


def assert_the_default_set_runs(environment):
    assert environment.installed("nudgepf") == DEFAULT_SET
    assert 0 < environment.run("sks-demo", "twin.windows=3")["state_rmse"] < 3


def test_from_a_clone_with_pip(environment, clone):
    environment.pip(".", cwd=clone)
    shutil.rmtree(clone)
    assert_the_default_set_runs(environment)


def test_from_a_git_url_with_uv(environment, clone):
    git = "git", "-c", "user.name=test", "-c", "user.email=test@localhost"
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        call(*git, *arguments, cwd=clone)
    environment.uv(f"git+{clone.as_uri()}")
    shutil.rmtree(clone)
    assert_the_default_set_runs(environment)


def test_from_wheels_and_then_a_new_model(environment, dist):
    environment.pip("--find-links", dist, "nudgepf")
    assert_the_default_set_runs(environment)
    environment.nudgepf("new-model", "my-tide")
    environment.pip("./my-tide")
    assert "keeps the contract" in environment.nudgepf("check-model", "my-tide")
    assert 0 < environment.run("my-tide-demo", "filter.name=nudge")["state_rmse"] < 1


def test_one_model_and_one_filter_bring_only_what_they_need(environment, dist):
    chosen = {"nudgepf-linear-sde", "nudgepf-bootstrap"}
    environment.pip("--find-links", dist, *chosen)
    assert environment.installed("nudgepf") - READERS == {*chosen, *BROUGHT}
    assert not environment.installed("mpi") | environment.installed("firedrake")
    assert "Install nudgepf-nudge" in environment.nudgepf("run", "linear-sde-paper", status=1)
    assert environment.run("nile")["log_evidence"] == pytest.approx(-632.5456, abs=0.5)


BARE = """
import nudgepf
from nudgepf import *

model = model_from_step(lambda x, z: x + z, dt=1, state_size=1)
class Free(Filter):
    def assimilate(self, ensemble, window):
        return Ensemble(window.forecast(ensemble).end, ensemble.weights), {}
run = Assimilation(model, Free(), size=5, variance=1, start=[0], resampler=lambda w, g: None)
assert run.assimilate(1, 0.5).window == 1
try:
    nudgepf.run
except NudgepfError as error:
    print(error)
"""


def test_the_bare_core_filters_and_says_what_else_to_install(environment, dist):
    environment.uv("--find-links", dist, "nudgepf-core")
    assert environment.installed("nudgepf") == {"nudgepf-core"}
    assert not any(map(environment.installed, ["matplotlib", "h5", "click", "rich"]))
    assert "nudgepf-workbench" in call(environment.python, "-c", BARE, cwd=environment.folder)
    printed = environment.nudgepf("run", "nile", status=1)
    assert "nudgepf-workbench" in printed and "Traceback" not in printed
