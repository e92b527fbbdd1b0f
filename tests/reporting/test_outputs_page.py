"""docs/outputs.md names everything that a run stores."""

import re
from pathlib import Path

import pytest

from support import reports
from support.commands import results, summary

PAGE = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")


def rows(*headings):
    """Each name in the first column of these sections' tables, with the second column."""
    sections = {text.split("\n")[0]: text for text in re.split(r"^#+ ", PAGE, flags=re.M)}
    return {
        name: second.strip()
        for heading in headings
        for first, second in re.findall(r"^\|(.*?)\|(.*?)\|", sections[heading], flags=re.M)
        for name in re.findall(r"`(.+?)`", first)
    }


@pytest.fixture(scope="module")
def folders(tmp_path_factory, twin):
    """Between them, these store every variable that there is."""
    root = tmp_path_factory.mktemp("outputs")
    others = "temper-jitter", "nudge", "guided", "etkf"
    return [
        twin,
        reports.scattered(root / "plane", reports.l_shape(3)),
        reports.walk(root / "dates", "t,y\n2024-01-01,1\n", observations__time_unit="day"),
        *(reports.waves(root / name, filter__name=name, twin__windows=1) for name in others),
    ]


def test_the_variables_and_their_dimensions(folders):
    stored = {
        name: ", ".join(variable.dims)
        for folder in folders
        for name, variable in results(folder).variables.items()
    }
    sections = "Always there", "Innovations", "With a truth", "Snapshots", "Geometry"
    assert stored == rows(*sections) | dict.fromkeys(rows("The filter's own records"), "time")


def test_the_attributes(folders):
    stored = [results(folder) for folder in folders]
    holders = [*stored, *(variable for each in stored for variable in each.variables.values())]
    assert {name for holder in holders for name in holder.attrs} == set(rows("Attributes"))


def test_the_summary(folders):
    keys = {key for folder in folders for key in summary(folder)}
    assert keys == set(rows("summary.json", "The filter's own records"))


def test_the_folder(twin):
    paths = {path.relative_to(twin).as_posix() for path in twin.rglob("*") if path.is_file()}
    kinds = {re.sub(r"\d{8}", "N", path) for path in paths if not path.startswith("report/")}
    assert kinds <= set(rows("The run folder"))
