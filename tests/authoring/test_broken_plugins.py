"""A broken plugin is reported by name and takes nothing down with it. All are really installed."""

from types import SimpleNamespace

import pytest

from nudgepf import Assimilation, Component, NudgepfError, Registry, hookimpl
from support.installing import NUDGEPF, call, install_beside

PROJECT = """
[project]
name = "{name}"
version = "1.0"
dependencies = {requires}
entry-points.nudgepf.plugin = "{module}"
"""


def offering(hook, component, decorator="@nudgepf.hookimpl"):
    return f"import nudgepf\n{decorator}\ndef {hook}(): return [nudgepf.Component({component})]"


PLUGINS = {
    "lacks-a-library": ("import no_such_library", []),
    "exits-at-import": ("raise SystemExit('goodbye')", []),
    "misspells-a-hook": (offering("nudgepf_modles", "'a', '', dict"), []),
    "needs-newer-core": ("from nudgepf import Future", ["nudgepf_core>=99; python_version>'3'"]),
    "rival": (offering("nudgepf_filters", "'etkf', 'Another.', dict"), ["nudgepf-core>=0.0.1"]),
    "breaks-late": (offering("nudgepf_models", "'late', 'Lazy.', 'no_such_library:Model'"), []),
}
REASONS = {
    "lacks-a-library": "No module named 'no_such_library'",
    "exits-at-import": "SystemExit: goodbye",
    "misspells-a-hook": "no hook 'nudgepf_modles'. Did you mean 'nudgepf_models'?",
    "needs-newer-core": "needs nudgepf-core>=99, but",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("plugins")
    for name, (source, requires) in PLUGINS.items():
        folder, module = root / name, name.replace("-", "_")
        folder.mkdir()
        (folder / f"{module}.py").write_text(source)
        project = PROJECT.format(name=name, requires=requires, module=module)
        (folder / "pyproject.toml").write_text(project)
    return install_beside(root / "site", *(root / name for name in PLUGINS))


@pytest.fixture
def registry(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    return Registry()


def test_the_listing_names_each_one_and_its_fault(site, tmp_path):
    printed = call(NUDGEPF, "plugins", cwd=tmp_path, site=site)
    for name, reason in REASONS.items():
        assert any(name in line and reason in line for line in printed.splitlines())
    (clash,) = (line for line in printed.splitlines() if "both provide the filter 'etkf'" in line)
    assert "rival" in clash and "nudgepf-etkf" in clash
    assert "linear-sde" in printed and "Traceback" not in printed


def test_everything_else_still_runs(site, tmp_path):
    call(NUDGEPF, "run", "linear-sde-paper", "--out", "run", cwd=tmp_path, site=site)
    assert (tmp_path / "run" / "results.nc").exists()


def test_only_the_broken_ones_are_left_out(registry):
    assert set(registry.broken) == set(REASONS)
    assert {"rival", "breaks-late"} < set(registry.versions)


def test_a_missing_component_points_to_the_plugins_that_did_not_load(registry):
    with pytest.raises(NudgepfError, match="The plugin misspells-a-hook is not loaded"):
        registry.create("model", "a")


def test_a_contested_name_cannot_be_used(registry):
    with pytest.raises(NudgepfError, match=r"(?=.*rival)(?=.*nudgepf-etkf).*Uninstall one"):
        registry.create("filter", "etkf")


def test_a_factory_that_fails_to_import_names_its_distribution(registry):
    with pytest.raises(NudgepfError, match=r"'late' of breaks-late failed.*no_such_library"):
        registry.create("model", "late")


@pytest.mark.parametrize(
    ("hooks", "reason"),
    [
        ({}, "it has no hook"),
        ({"nudgepf_models": lambda: []}, "lacks the decorator"),
        ({"nudgpf_models": hookimpl(lambda: [])}, "nudgpf_models"),
        ({"nudgepf_after_window": hookimpl(lambda result: None)}, "result"),
        ({"nudgepf_filters": hookimpl(lambda: 1 / 0)}, "'nudgepf_filters' failed"),
        ({"nudgepf_presets": hookimpl(lambda: ["demo.toml"])}, "list of nudgepf.Preset"),
        ({"nudgepf_optimisers": hookimpl(lambda: [Component(dict, "", "a")])}, "must be text"),
        ({"nudgepf_resamplers": hookimpl(lambda: [Component("a", "", dict, dict)])}, "subclass"),
    ],
)
def test_other_slips_are_explained(hooks, reason):
    with pytest.raises(NudgepfError, match=reason):
        Registry().register(SimpleNamespace(**hooks), "slip")


def test_after_window_sees_every_window_with_or_without_a_reading():
    seen, registry = [], Registry()
    watch = hookimpl(lambda analysis: seen.append(analysis))
    registry.register(SimpleNamespace(nudgepf_after_window=watch), "watcher")
    model = registry.create("model", "linear-sde")
    run = Assimilation(model, "bootstrap", size=50, variance=1.0, registry=registry)
    analyses = [run.assimilate(0.1, 0.0), run.forecast(0.3)]
    assert list(map(id, seen)) == list(map(id, analyses))
