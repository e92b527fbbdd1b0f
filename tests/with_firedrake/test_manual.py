"""The manual's examples run, and the shipped models pass the checks that authors are given."""

import re
from pathlib import Path

import pytest

from nudgepf.testing import check_model

PAGE = Path(__file__).parents[2] / "docs" / "firedrake-models.md"


def test_the_examples_make_a_sound_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text()):
        exec(compile(block, PAGE.name, "exec"), namespace)
    check_model(namespace["model"])
    check_model(namespace["ring"]())


@pytest.mark.parametrize("name", ["sks-firedrake", "vorticity-firedrake"])
def test_the_shipped_models_keep_the_contract(name):
    check_model(name)
