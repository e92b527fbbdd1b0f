"""A model, and its likelihood, in one Python file."""

from pathlib import Path

import pytest

import nudgepf
from support.commands import fails, succeeds

STEP = "nudgepf.model_from_step(lambda x, z: KEEP * x + z, dt=1, state_size=1, prior=prior)"
HEAD = "import numpy as np\nimport nudgepf\nfrom pathlib import Path\n"
HEAD += "prior = lambda draws: draws.normal(1)\n"
DECLARED = "class Settings(nudgepf.Parameters):\n    keep: float = 0.9\n"
CLASS = """
class Well(nudgepf.Model):
    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 1
    def __init__(self, parameters):
        self.keep = parameters.keep
    def advance(self, state, noise, time=0.0):
        for step in range(noise.shape[1]):
            state = self.keep * state + noise[:, step]
        return state
    def observe(self, state):
        return state.copy()
    def sample_prior(self, draws):
        return prior(draws)
"""
FUNCTION = f"def model(keep=0.9):\n    return {STEP.replace('KEEP', 'keep')}\n"
HOOK = """
@nudgepf.hookimpl
def nudgepf_models():
    return [nudgepf.Component("well", "A well.", Well, Settings)]
"""
LAPLACE = """
class Laplace:
    def __init__(self, scale=1.0):
        self.scale = scale
    def potential(self, observed, reading, sensors):
        return (np.abs(observed - reading) / self.scale + np.log(2 * self.scale)).sum(axis=1)
"""


def experiment(code, model='name = "well.py"\nkeep = 0.5', errors="variance = 1.0"):
    Path("site").mkdir(exist_ok=True)
    Path("site/well.py").write_text(HEAD + code)
    Path("site/level.csv").write_text("time,level\n1,0.5\n2,-0.2\n3,0.7\n")
    Path("site/e.toml").write_text(
        f'[model]\n{model}\n[filter]\nname = "bootstrap"\n'
        f'[observations]\nfile = "level.csv"\n{errors}\n'
    )
    return "site/e.toml"


def by_hand(keep=0.5, **errors):
    model = nudgepf.model_from_step(
        lambda x, z: keep * x + z, dt=1, state_size=1, prior=lambda draws: draws.normal(1)
    )
    run = nudgepf.Assimilation(model, "bootstrap", size=90, **errors or {"variance": 1.0})
    return list(run.iterate([1, 2, 3], [0.5, -0.2, 0.7]))[-1].log_evidence


@pytest.mark.parametrize(
    ("code", "model"),
    [
        (FUNCTION, 'name = "well.py"\nkeep = 0.5'),
        (DECLARED + CLASS, 'name = "well.py"\nkeep = 0.5'),
        (DECLARED + CLASS + FUNCTION, 'name = "well.py:Well"\nkeep = 0.5'),
        (DECLARED + CLASS + HOOK, 'name = "well.py:well"\nkeep = 0.5'),
        (f"well = {STEP.replace('KEEP', '0.5')}", 'name = "well.py"'),
    ],
    ids=["function", "class", "named", "hook", "instance"],
)
def test_each_way_to_offer_a_model_runs_and_is_checked(here, code, model):
    path = experiment(code, model)
    assert nudgepf.run(path)["log_evidence"] == by_hand()
    for name in (path, "site/well.py"):
        assert "keeps the contract" in succeeds("check-model", name)
    assert sorted(p.name for p in Path("site").iterdir()) == ["e.toml", "level.csv", "well.py"]


def test_it_is_compared_and_resumed_and_an_edit_is_seen(here):
    path = experiment(FUNCTION)
    assert "etkf" in succeeds("compare", path, "--filters", "bootstrap,etkf")
    succeeds("run", path, "--out=run")
    succeeds("run", path, "--out=run", "--resume")
    experiment(FUNCTION.replace("keep * x", "-keep * x"))
    assert "Cannot resume" in fails("run", path, "--out=run", "--resume")


@pytest.mark.parametrize(
    ("errors", "scale"),
    [("", 1.0), ("[likelihood]\nscale = 2", 2.0), ('[likelihood]\nname = "well.py:Laplace"', 1.0)],
)
def test_it_may_offer_a_likelihood(here, errors, scale):
    namespace = {}
    exec(HEAD + LAPLACE, namespace)
    found = nudgepf.run(experiment(FUNCTION + LAPLACE, errors=errors))
    assert found["log_evidence"] == by_hand(likelihood=namespace["Laplace"](scale))


@pytest.mark.parametrize("annotation", [": Path", ": str", ""])
def test_a_path_is_beside_the_experiment_or_else_here(here, annotation):
    step = STEP.replace("KEEP", "keep")
    code = f"def model(table{annotation}):\n    keep = float(Path(table).read_text())\n"
    code += f"    return {step}"
    path = experiment(code, 'name = "well.py"\ntable = "keep.txt"')
    Path("keep.txt").write_text("0.1")
    assert nudgepf.run(path)["log_evidence"] == by_hand(0.1)
    Path("site/keep.txt").write_text("0.5")
    found = nudgepf.run(path)
    assert (found["log_evidence"], found["settings"]["model"]["table"]) == (by_hand(), "keep.txt")
    assert nudgepf.run(path, {"model.table": "keep.txt"})["log_evidence"] == by_hand(0.1)


@pytest.mark.parametrize(
    ("code", "model", "advice"),
    [
        ("def model(:", 'name = "well.py"', "well.py, line 5: SyntaxError"),
        ("import no_such_thing", 'name = "well.py"', "line 5: ModuleNotFoundError"),
        ("", 'name = "well.py"', "offers no model"),
        ("", 'name = "wel.py"', "Cannot read site/wel.py"),
        ("def model(): pass", 'name = "well.py"', "returned None"),
        (DECLARED + CLASS, 'name = "well.py:Wel"', "Did you mean 'Well'"),
        (CLASS + CLASS.replace("Well", "Lake"), 'name = "well.py"', "several models"),
        (FUNCTION, 'name = "well.py"\nkept = 1', "Did you mean 'keep'"),
        (FUNCTION, 'name = "well.py"\nkeep = "a"', "model.keep = 'a'"),
    ],
)
def test_a_slip_is_named(here, code, model, advice):
    assert advice in fails("run", experiment(code, model))


def test_check_filter_takes_a_name_and_parameters():
    assert "keeps the contract" in succeeds("check-filter", "bootstrap", "--set=threshold=1")
    assert "matches kalman" in fails("check-filter", "nudge", "--set=variant=published")
