"""The Firedrake form of `nudgepf new-model`, really installed."""

import math
import sys

import pytest

from nudgepf import Registry
from support.commands import settings, succeeds, summary
from support.installing import call, new_model_installed


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return new_model_installed(tmp_path_factory.mktemp("author"), "my-front", "--firedrake")


def test_its_own_tests_pass_with_no_warning(site):
    strict = "-Werror::nudgepf.NudgepfWarning"
    package = site.parent / "my-front"
    assert "2 passed" in call(sys.executable, "-m", "pytest", strict, cwd=package, site=site)


@pytest.mark.parametrize("name", [offer.item.name for offer in Registry().offers("filter")])
def test_its_preset_runs_under_every_filter(site, monkeypatch, tmp_path, name):
    monkeypatch.syspath_prepend(site)
    short = {"filter.name": name, "twin.windows": 2, "twin.steps": 2, "ensemble.size": 8}
    succeeds("run", "my-front-demo", *settings(short), "--out", tmp_path / "run")
    assert math.isfinite(summary(tmp_path / "run")["state_rmse"])
