"""From `nudgepf new-model` to a run, with the package really installed."""

import json
import shutil
import sys

import pytest
from click.testing import CliRunner

from nudgepf import Registry
from nudgepf.cli import main
from support.installing import NUDGEPF, call, new_model_installed


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return new_model_installed(tmp_path_factory.mktemp("author"), "my-tide")


@pytest.fixture
def nudgepf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, arguments)


def test_its_own_tests_pass_with_no_warning(site):
    package = site.parent / "my-tide"
    assert "2 passed" in call(sys.executable, "-m", "pytest", "-Werror", cwd=package, site=site)


@pytest.mark.parametrize("name", [offer.item.name for offer in Registry().offers("filter")])
def test_its_preset_runs_under_every_filter(site, nudgepf, monkeypatch, tmp_path, name):
    monkeypatch.syspath_prepend(site)
    result = nudgepf("run", "my-tide-demo", "--set", f"filter.name={name}", "--out", "run")
    assert result.exit_code == 0, result.output
    assert "Warning" not in result.output
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["state_rmse"] == pytest.approx(summary["spread"], rel=0.3)


@pytest.mark.parametrize("key", ["noise", "model.noise"])
def test_check_model_takes_parameters(site, nudgepf, monkeypatch, key):
    monkeypatch.syspath_prepend(site)
    result = nudgepf("check-model", "my-tide", "--set", f"{key}=0", "--steps", "2")
    assert result.exit_code == 0
    assert {line.split()[0] for line in result.output.splitlines()[:-1]} == {"passed"}
    result = nudgepf("check-model", "my-tide", "--set", f"{key}=1e200")
    assert result.exit_code == 1
    assert "Start with 'shapes'" in result.output


def test_check_model_fails_once_the_equation_and_its_adjoint_part(site, tmp_path):
    edited = shutil.copytree(site, tmp_path / "site")
    source = edited / "my_tide" / "model.py"
    source.write_text(source.read_text().replace("- u * u * u", "- 2 * u * u * u"))
    printed = call(NUDGEPF, "check-model", "my-tide", cwd=tmp_path, site=edited, status=1)
    assert "failed   taylor test" in printed
    assert "passed   step by step" in printed
    assert "Traceback" not in printed


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        *[
            (name, "not a valid package name")
            for name in ["", "2d", "a b", "a.b", "../up", "a/b", "tide-", "é", 'a"', "a\n", "class"]
        ],
        *[(name, "hide or replace") for name in ["json", "numpy", "Pygments", "nudgepf-core"]],
        ("linear-sde", "nudgepf-linear-sde already provides the model"),
        ("x" * 300, "Cannot write"),
    ],
)
def test_a_bad_name_is_refused_and_nothing_is_written(nudgepf, tmp_path, name, reason):
    result = nudgepf("new-model", name)
    assert result.exit_code == 1
    assert reason in result.output
    assert not any(tmp_path.iterdir())


def test_a_folder_that_exists_is_left_alone(nudgepf, tmp_path):
    (tmp_path / "surge").mkdir()
    result = nudgepf("new-model", "surge")
    assert result.exit_code == 1
    assert "already exists" in result.output
    assert not any((tmp_path / "surge").iterdir())


@pytest.mark.parametrize("arguments", [["model"], ["Heat_2d"], ["fd", "--firedrake"]])
def test_awkward_names_give_sound_python(nudgepf, tmp_path, arguments):
    assert nudgepf("new-model", *arguments).exit_code == 0
    call(sys.executable, "-m", "ruff", "check", "--isolated", "--select=F,E9", cwd=tmp_path)
