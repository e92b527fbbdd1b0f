"""docs/outputs.md names everything that a run stores."""

import re
from pathlib import Path

import pytest

import nudgepf
from support import reports
from support.commands import results, summary

PAGE = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
MODEL = """
import nudgepf

model = nudgepf.model_from_step(
    lambda state, noise, inputs: state + inputs["rain"] + noise,
    dt=1.0,
    state_size=2,
    prior=lambda draws: draws.normal(2),
)
model.bounds, model.state_names, model.state_units = (-99, 99), ["a", "b"], ["m", "s"]
"""
EXPERIMENT = """
model.name = "m.py"
filter.name = "bootstrap"
inputs = { file = "rain.csv", units = "mm" }
truth.file = "truth.csv"
output = { quantiles = [0.5], smoothing_lag = 1 }

[observations]
file = "y.csv"
variance = 1
relative_sd = 0.1
reject_beyond = 9
hold_out = ["b"]
units = "m"
"""


def rows(*headings):
    """Each name in the first column of these sections' tables, with the second column."""
    sections = {text.split("\n")[0]: text for text in re.split(r"^#+ ", PAGE, flags=re.M)}
    return {
        name: second.strip()
        for heading in headings
        for first, second in re.findall(r"^\|(.*?)\|(.*?)\|", sections[heading], flags=re.M)
        for name in re.findall(r"`(.+?)`", first)
    }


def everything(folder):
    folder.mkdir()
    (folder / "m.py").write_text(MODEL)
    (folder / "y.csv").write_text("t,a,b\n1,1,2\n")
    (folder / "rain.csv").write_text("t,rain\n0,1\n")
    (folder / "truth.csv").write_text("t,a,b\n1,1,2\n")
    (folder / "e.toml").write_text(EXPERIMENT)
    nudgepf.run(folder / "e.toml", out=folder)
    return folder


@pytest.fixture(scope="module")
def folders(tmp_path_factory, twin):
    """Between them, these store every variable that there is."""
    root = tmp_path_factory.mktemp("outputs")
    others = "temper-jitter", "nudge", "guided", "etkf", "local-guided"
    return [
        twin,
        reports.scattered(root / "plane", reports.l_shape(3)),
        reports.walk(root / "dates", "t,y\n2024-01-01,1\n", observations__time_unit="day"),
        everything(root / "everything"),
        *(reports.waves(root / name, filter__name=name, twin__windows=1) for name in others),
    ]


def test_the_variables_and_their_dimensions(folders):
    stored = {
        name: ", ".join(variable.dims)
        for folder in folders
        for name, variable in results(folder).variables.items()
    }
    sections = "Always there", "Innovations", "With a truth", "Snapshots", "Geometry"
    sections += "Quantiles", "Smoothing", "Errors and held-out sensors", "Inputs", "Names and units"
    assert stored == rows(*sections) | dict.fromkeys(rows("The filter's own records"), "time")


def test_the_attributes(folders):
    stored = [results(folder) for folder in folders]
    holders = [*stored, *(variable for each in stored for variable in each.variables.values())]
    # A run has `state_unit` as a variable or as an attribute, and here it is the variable.
    found = {name for holder in holders for name in holder.attrs}
    assert found | {"state_unit"} == set(rows("Attributes"))


def test_the_summary(folders):
    keys = {key for folder in folders for key in summary(folder)}
    assert keys == set(rows("summary.json", "The filter's own records"))


def test_the_folder(twin):
    paths = {path.relative_to(twin).as_posix() for path in twin.rglob("*") if path.is_file()}
    kinds = {re.sub(r"\d{8}", "N", path) for path in paths if not path.startswith("report/")}
    assert kinds <= set(rows("The run folder"))
