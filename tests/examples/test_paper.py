"""examples/paper: its quick mode, and the parts that decide what the recovery test finds."""

import csv
import importlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nudgepf

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "paper"


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    yield importlib.import_module
    for path in EXAMPLE.glob("[a-z]*.py"):
        sys.modules.pop(path.stem, None)


def headings(text):
    """Each table's header, with the numbers that depend on the size of the runs left out."""
    return [re.sub(r"[\d.]+", "", line) for line in re.findall(r"^(\|.*)\n\| -", text, re.M)]


def test_quick_mode_makes_every_table_and_image_of_the_page_and_replaces_nothing(tmp_path):
    command = [sys.executable, EXAMPLE, "--quick", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr

    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    tables = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert len(headings(tables)) == 7 and set(headings(tables)) <= set(headings(page))
    assert "nan" not in tables
    shown = set(re.findall(r"\(images/(.*?)\)", page))
    assert shown == {path.name for path in (tmp_path / "images").iterdir()}
    assert shown == {path.name for path in (ROOT / "docs" / "images").glob("paper-*")}
    with (tmp_path / "recovery.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 4 * 2 * 3 * 7  # filters, seeds, kicks, windows

    again = subprocess.run(command, capture_output=True, text=True)
    assert again.returncode == 1 and "--overwrite" in again.stderr


def test_the_exact_answers_are_the_papers(module):
    exact = module("linear").EXACT
    assert [exact["mean"], exact["variance"]] == pytest.approx([-0.054543, 0.009804], abs=5e-7)


def test_recovery_needs_three_calm_windows_running(module):
    errors = np.array([[1, 1, 1, 3, 3, 3, 3], [3, 1, 1, 3, 1, 1, 1], [3, 1, 1, 3, 3, 1, 1]])
    assert module("recovery").windows_to_recover(errors, 2.0).tolist() == [0, 4, 7]


def test_only_the_kick_parts_the_truths(module):
    recovery = module("recovery")
    design, model = recovery.Design(before=2, after=2), nudgepf.create("model", "sks")
    _, truths, readings = recovery.simulate(model, design, seed=0)
    assert (truths[:, :2] == truths[0, :2]).all()
    small, large = np.linalg.norm(truths[1:, 2] - truths[0, 2], axis=1)
    assert 0 < 1.5 * small < large
    errors = readings - np.array([model.observe(truth) for truth in truths])
    assert np.allclose(errors, errors[0])
    assert np.linalg.norm(recovery.bump(100, np.random.default_rng(0))) == pytest.approx(1)


def test_each_branch_is_what_a_whole_run_would_give(module):
    model = nudgepf.create("model", "linear-sde", dt=0.5)
    readings = np.array([[0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 1.5, 1.0]])[..., None]

    def fresh():
        return nudgepf.Assimilation(model, "guided", size=20, variance=1.0)

    branches = module("recovery").follow(fresh(), readings, before=2, duration=1.0)
    for branch, values in zip(branches, readings, strict=True):
        assert (branch == [each.mean for each in fresh().iterate([1, 2, 3, 4], values)]).all()


@pytest.mark.parametrize(("peak", "first"), [(51, 45), (3, 5), (98, 85)])
def test_the_pictures_surround_the_largest_excursion(module, peak, first):
    error = np.exp(-np.abs(np.arange(1, 101) - peak))
    assert module("twin").around_the_peak(error) == [first, first + 5, first + 10, first + 15]
