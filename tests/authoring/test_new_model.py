"""From `nudgepf new-model` to a run, with the package really installed."""

import shutil
import sys

import pytest

from nudgepf import Registry
from support.commands import fails, succeeds, summary
from support.installing import NUDGEPF, call, new_model_installed


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return new_model_installed(tmp_path_factory.mktemp("author"), "my-tide")


def test_its_own_tests_pass_with_no_warning(site):
    package = site.parent / "my-tide"
    assert "2 passed" in call(sys.executable, "-m", "pytest", "-Werror", cwd=package, site=site)


@pytest.mark.parametrize("name", [offer.item.name for offer in Registry().offers("filter")])
def test_its_preset_runs_under_every_filter(site, here, monkeypatch, name):
    monkeypatch.syspath_prepend(site)
    assert "Warning" not in succeeds(
        "run", "my-tide-demo", f"--set=filter.name={name}", "--out=run"
    )
    assert summary("run")["state_rmse"] == pytest.approx(summary("run")["spread"], rel=0.3)


@pytest.mark.parametrize("key", ["noise", "model.noise"])
def test_check_model_takes_parameters(site, monkeypatch, key):
    monkeypatch.syspath_prepend(site)
    printed = succeeds("check-model", "my-tide", "--set", f"{key}=0", "--steps", 2)
    assert {line.split()[0] for line in printed.splitlines()[:-1]} == {"passed"}
    assert "Start with 'shapes'" in fails("check-model", "my-tide", "--set", f"{key}=1e200")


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
def test_a_bad_name_is_refused_and_nothing_is_written(here, name, reason):
    assert reason in fails("new-model", name)
    assert not any(here.iterdir())


def test_a_folder_that_exists_is_left_alone(here):
    (here / "surge").mkdir()
    assert "already exists" in fails("new-model", "surge")
    assert not any((here / "surge").iterdir())


@pytest.mark.parametrize("arguments", [["model"], ["Heat_2d"], ["fd", "--firedrake"]])
def test_awkward_names_give_sound_python(here, arguments):
    succeeds("new-model", *arguments)
    call(sys.executable, "-m", "ruff", "check", "--isolated", "--select=F,E9", cwd=here)
