"""`nudgepf.compare`: the same readings, the right settings in each row, and honest errors."""

import csv
import json
import math
import signal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import nudgepf
from nudgepf import Component, NudgepfError, NudgepfWarning, Registry, hookimpl
from nudgepf_bootstrap import BootstrapParameters
from nudgepf_bootstrap.filter import Bootstrap
from nudgepf_workbench.comparing.files import folder_name
from nudgepf_workbench.comparing.scoring import Outcome, table_row
from nudgepf_workbench.running.stopping import Stopped

TWIN = {
    "seed": 3,
    "model": {"name": "linear-sde"},
    "ensemble": {"size": 40},
    "twin": {"windows": 4, "steps": 2},
    "observations": {"variance": 0.5},
}


class Meddler:
    """A plugin whose filter, a bootstrap, first calls `act` in each window."""

    def __init__(self, act, name="meddler"):
        self.act, self.name = act, name

    @hookimpl
    def nudgepf_filters(self):
        act = self.act

        class Meddling(Bootstrap):
            def assimilate(self, ensemble, window):
                act(window)
                return super().assimilate(ensemble, window)

        return [Component(self.name, "For tests.", Meddling, BootstrapParameters)]

    def registry(self):
        registry = Registry()
        registry.register(self, "tests")
        return registry


def stored(out, label, seed=3):
    return xr.load_dataset(out / folder_name(label) / f"seed-{seed}" / "results.nc")


def settings_of(out, label):
    return json.loads(stored(out, label).attrs["settings"])


def untimed(rows):
    return [{k: v for k, v in row.items() if "seconds" not in k and k != "runs"} for row in rows]


def test_a_row_is_the_mean_and_standard_error_of_separate_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, row = nudgepf.compare(TWIN, "bootstrap,temper-jitter:jitter_steps=1", seeds=3)
    alone = {"filter.name": "temper-jitter", "filter.jitter_steps": 1}
    runs = [nudgepf.run(TWIN, {**alone, "seed": seed}) for seed in (3, 4, 5)]
    for name in ("state_rmse", "crps", "log_evidence", "model_steps"):
        values = [run[name] for run in runs]
        assert row[name] == pytest.approx(np.mean(values))
        assert row[f"{name}_error"] == pytest.approx(np.std(values, ddof=1) / math.sqrt(3))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fixed", [False, True])
def test_rows_share_readings_and_seeds_redraw_them_unless_the_twin_is_fixed(tmp_path, fixed):
    labels = ["bootstrap", "nudge", "bootstrap:ensemble.size=7"]
    nudgepf.compare(TWIN, labels, {"twin.seed": 1} if fixed else {}, seeds=2, out=tmp_path)
    for seed in (3, 4):
        first, *others = (stored(tmp_path, label, seed) for label in labels)
        for other in others:
            assert other.observation.equals(first.observation) and other.truth.equals(first.truth)
    assert stored(tmp_path, "nudge", 3).observation.equals(first.observation) == fixed


def test_settings_reach_the_rows_that_have_them_and_a_row_has_the_last_word(tmp_path):
    experiment = {**TWIN, "filter": {"name": "bootstrap", "threshold": 0.9, "sigma": 0.3}}
    labels = ["bootstrap", "temper-jitter", "nudge:jitter_steps=2:optimiser.name=gauss-newton"]
    nudgepf.compare(experiment, labels, {"filter.jitter_steps": 1}, out=tmp_path)
    bootstrap, tempered, nudged = (settings_of(tmp_path, label) for label in labels)
    assert bootstrap["filter"] == {"name": "bootstrap", "threshold": 0.9}
    assert tempered["filter"]["jitter_steps"] == 1
    assert (nudged["filter"]["sigma"], nudged["filter"]["jitter_steps"]) == (0.3, 2)
    assert nudged["optimiser"]["name"] == "gauss-newton"


def test_the_files_own_filter_need_not_be_a_row_but_its_misspelt_key_is_an_error():
    nudgepf.compare({**TWIN, "filter": {"name": "nudge", "sigma": 0.3}}, "bootstrap")
    with pytest.raises(NudgepfError, match=r"filter\.sigam.*Did you mean 'sigma'"):
        nudgepf.compare({**TWIN, "filter": {"name": "nudge", "sigam": 0.3}}, "bootstrap,nudge")


@pytest.mark.parametrize(
    ("row", "shared", "message"),
    [
        ("nudg", {}, "Did you mean 'nudge'"),
        ("", {}, "name is missing"),
        ("meddler", {}, "there twice"),
        ("nudge,sigma=1", {}, "colons part a row's settings"),
        ("nudge:sigma", {}, "Row 'nudge:sigma'.*not KEY=VALUE"),
        ("nudge:sigma=-1", {}, "Row 'nudge:sigma=-1'.*filter.sigma"),
        ("bootstrap:sigma=1", {}, "Unknown key 'filter.sigma'"),
        ("bootstrap:name=nudge", {}, "name comes first"),
        ("bootstrap:optimiser.name=scipy", {}, "uses no optimiser"),
        ("bootstrap:ensemble.size=1000000000000", {}, "GB of memory"),
        ("nudge:seed=1", {}, "same readings"),
        ("nudge:twin.steps=1", {}, "same readings"),
        ("nudge:model.drift=2", {}, "same readings"),
        ("nudge:observations.variance=2", {}, "same readings"),
        ("bootstrap", {"filter.sigma": 1}, "None of these filters"),
        ("bootstrap", {"filter.name": "nudge"}, "--filters names the filters"),
    ],
)
def test_a_bad_last_row_is_refused_before_any_work(tmp_path, row, shared, message):
    seen = []
    registry = Meddler(seen.append).registry()
    with pytest.raises(NudgepfError, match=message):
        nudgepf.compare(TWIN, f"meddler,{row}", shared, out=tmp_path / "out", registry=registry)
    assert not seen and not list(tmp_path.iterdir())


def test_readings_from_a_file_let_rows_differ_in_their_model():
    labels = "etkf,etkf:model.diffusion=1,etkf:output.snapshots=[1,2]"
    fitted, stiff, same = nudgepf.compare("nile", labels, {"ensemble.size": 200})
    assert fitted["log_evidence"] == same["log_evidence"] > stiff["log_evidence"] + 5
    assert fitted["state_rmse"] is None
    with pytest.raises(NudgepfError, match="same readings"):
        nudgepf.compare("nile", "etkf:observations.file=other.csv")


def test_a_rows_likelihood_takes_the_place_of_gaussian_errors():
    student = "bootstrap:likelihood.name=student-t:likelihood.scale=123:likelihood.degrees="
    settings = {"ensemble.size": 300, "observations.from_time": 1950, "ensemble.start_time": 1949}
    gaussian, alike, heavy = nudgepf.compare(
        "nile", ["bootstrap", f"{student}1e6", f"{student}0.5"], settings
    )
    assert alike["log_evidence"] == pytest.approx(gaussian["log_evidence"], abs=1)
    assert heavy["log_evidence"] < gaussian["log_evidence"] - 5


def test_one_seeds_error_over_time_matches_the_scatter_between_seeds():
    def row(**more):
        return nudgepf.compare(TWIN, "bootstrap", {"twin.windows": 200}, **more)[0]

    scatter = row(seeds=16)["state_rmse_error"] * 4
    # The two estimates have 9 and 15 degrees of freedom: a factor of 2.5 is three deviations.
    assert 1 / 2.5 < row()["state_rmse_error"] / scatter < 2.5
    assert nudgepf.compare(TWIN, "bootstrap")[0]["state_rmse_error"] is None


def test_a_score_that_only_some_seeds_have_is_not_averaged():
    old = nudgepf.run(TWIN, {"filter.name": "etkf", "output.innovations": False})
    new = nudgepf.run(TWIN, {"filter.name": "etkf"})
    row = table_row("etkf", [Outcome(3, old), Outcome(4, new)])
    assert row["forecast_rmse"] is None and row["state_rmse"] == new["state_rmse"]


def test_a_free_run_has_scores_but_no_evidence():
    (free,) = nudgepf.compare(TWIN, "bootstrap:observations.assimilate=false")
    assert free["log_evidence"] is None and free["state_rmse"] > 0


def test_biased_and_collapsed_rows_are_flagged():
    labels = "etkf,nudge:variant=published,bootstrap"
    sharp = {"observations.variance": 1e-6}
    sound, published, bootstrap = (row["flags"] for row in nudgepf.compare(TWIN, labels, sharp))
    assert not sound and "biased" in published and bootstrap == ["collapsed"]


def test_a_failed_run_loses_no_other(tmp_path):
    windows = []

    def fail_once(window):
        windows.append(window)
        if len(windows) == 2:
            raise RuntimeError("out of luck")

    with pytest.warns(NudgepfWarning, match="'meddler' failed with seed 3.*out of luck"):
        registry = Meddler(fail_once).registry()
        rows = nudgepf.compare(TWIN, "meddler,bootstrap", seeds=2, out=tmp_path, registry=registry)
    assert [(row["seeds"], "failed" in row["flags"]) for row in rows] == [(1, True), (2, False)]
    assert rows[0]["state_rmse"] == rows[1]["runs"][1]["state_rmse"]
    saved = json.loads((tmp_path / "comparison.json").read_text())["rows"]
    assert saved[0]["failures"] == rows[0]["failures"]


def test_the_csv_holds_the_figures_and_keeps_text_as_text(tmp_path):
    registry = Meddler(lambda _: None, "@SUM(1)").registry()
    labels = ["@SUM(1)", 'nudge:variant="exact":output.snapshots=[1,2]']
    rows = nudgepf.compare(TWIN, labels, seeds=2, out=tmp_path, registry=registry)
    with (tmp_path / "comparison.csv").open() as file:
        lines = list(csv.DictReader(file))
    assert [line["label"] for line in lines] == ["'@SUM(1)", labels[1]]
    for line, row in zip(lines, rows, strict=True):
        assert float(line["crps_error"]) == row["crps_error"]
        assert (tmp_path / line["folder"] / "seed-4" / "results.nc").exists()


def test_earlier_results_stay_unless_told(tmp_path):
    nudgepf.compare(TWIN, "bootstrap", out=tmp_path)
    with pytest.raises(NudgepfError, match="already holds a comparison"):
        nudgepf.compare(TWIN, "etkf", out=tmp_path)
    before = (tmp_path / "comparison.json").read_text()
    with pytest.raises(NudgepfError, match="Cannot resume"):
        nudgepf.compare(TWIN, "etkf,bootstrap", {"ensemble.size": 9}, out=tmp_path, resume=True)
    assert (tmp_path / "comparison.json").read_text() == before
    assert not (tmp_path / "etkf").exists()
    nudgepf.compare(TWIN, "bootstrap", {"ensemble.size": 9}, out=tmp_path, overwrite=True)
    assert stored(tmp_path, "bootstrap").sizes["particle"] == 9


@pytest.mark.parametrize("when", [20, 50], ids=["midway", "in a run's last window"])
def test_a_signal_stops_it_and_resuming_repeats_nothing(tmp_path, when):
    seen = []

    def interrupt(window):
        seen.append(window.number)
        if len(seen) == when:
            signal.raise_signal(signal.SIGUSR1)

    arguments = TWIN, "meddler,bootstrap", {"twin.windows": 50}
    registry = Meddler(interrupt).registry()
    with pytest.raises(Stopped):
        nudgepf.compare(*arguments, out=tmp_path, registry=registry)
    assert not (tmp_path / "bootstrap").exists()
    resumed = nudgepf.compare(*arguments, out=tmp_path, resume=True, registry=registry)
    assert seen == list(range(1, 51))
    assert untimed(resumed) == untimed(nudgepf.compare(*arguments, registry=registry))


@settings(derandomize=True, max_examples=100)
@given(st.sets(st.text("aA1:=_./\\ é", min_size=1) | st.text(min_size=1), min_size=2))
def test_folder_names_are_safe_and_distinct(labels):
    names = {folder_name(label) for label in labels}
    assert len(names) == len(labels)
    for name in names:
        assert set(name) <= set("abcdefghijklmnopqrstuvwxyz0123456789=._+-")
        assert 0 < len(name) <= 80 and name[0] not in ".-"


@pytest.mark.parametrize(
    ("filters", "seeds", "message"),
    [
        ("bootstrap:size=10", 1, "Did you mean 'ensemble.size'"),
        ("nudge:optimiser=scipy", 1, "Did you mean 'optimiser.name'"),
        ([Bootstrap(BootstrapParameters())], 1, "each filter as text"),
        ("bootstrap", [1, 2], "the number of repeats"),
    ],
)
def test_a_likely_slip_is_named(filters, seeds, message):
    with pytest.raises(NudgepfError, match=message):
        nudgepf.compare(TWIN, filters, seeds=seeds)


def test_a_single_runs_folder_is_refused(tmp_path):
    nudgepf.run(TWIN, {"filter.name": "etkf"}, out=tmp_path)
    with pytest.raises(NudgepfError, match="holds a single run"):
        nudgepf.compare(TWIN, "bootstrap", out=tmp_path, overwrite=True)
