import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import nudgepf
from nudgepf_bootstrap.filter import Bootstrap
from nudgepf_linear_sde.model import LinearSde
from support.commands import assert_same_results, fails, results, settings, succeeds, summary
from support.kalman import kalman

pytestmark = pytest.mark.usefixtures("here")

TWIN = """
seed = 4
[model]
name = "linear-sde"
drift = [1.0, 0.5, 2.0]
observation_matrix = [[1, 0, 1], [0, 1, 0]]
[ensemble]
size = 40
[observations]
variance = [0.3, 0.5]
[twin]
windows = 6
steps = 2
[filter]
name = "bootstrap"
threshold = 0.2
"""


@pytest.fixture
def twin(here):
    Path("twin.toml").write_text(TWIN)
    return "twin.toml"


def test_the_nile_preset_matches_the_kalman_filter():
    found = []
    for seed in range(12):
        last = []
        nudgepf.run("nile", {"seed": seed, "ensemble.size": 5000}, on_window=last.append)
        found.append([last[-1].log_evidence, last[-1].mean[0], last[-1].variance[0]])
    assert (
        abs(np.mean(found, axis=0) - [-632.5456, 798.370, 4032.158]) < 5 * stats.sem(found)
    ).all()


def test_the_tests_own_kalman_filter_gives_the_papers_answer():
    parameters = {"drift": 1, "diffusion": 1, "dt": 0.1, "prior_mean": 0, "prior_variance": 0.5}
    mean, variance, log_evidence = kalman(parameters, [1.0], [[-0.055634]], [0.01])
    exact = [mean.item(), variance.item(), np.exp(log_evidence.item())]
    assert exact == pytest.approx([-0.054543, 0.009804, 0.556938], abs=1e-6)


def test_the_demo_prints_scores_and_where_the_results_are():
    output = succeeds("run", "sks-demo", "--set", "twin.windows=3")
    assert "state_rmse" in output
    assert "runs/sks-demo/results.nc" in output
    stored = results("runs/sks-demo")
    assert stored["mean"].dims == ("time", "state")
    assert stored["ensemble"].shape == (90, 200)
    assert {"rounds", "acceptance", "model_steps"} <= set(stored)
    assert summary("runs/sks-demo")["settings"]["model"]["alpha"] == 0.03


def test_scores_follow_their_definitions(twin):
    succeeds("run", twin, "--out", "o", "--set", "filter.threshold=0")
    stored = results("o")
    last, weights = stored.isel(time=-1), stored["weight"].values
    sensors = np.array([[1, 0, 1], [0, 1, 0]])
    states, truth = stored["ensemble"].values, last["truth"].values
    h, t = states @ sensors.T, sensors @ truth
    mean, size = weights @ h, len(weights)
    pairs = np.einsum("i,j,ijk->k", weights, weights, abs(h[:, None] - h[None]))
    expected = {
        "rmse": weights @ np.linalg.norm(t - h, axis=1) / np.linalg.norm(t),
        "rb": abs(t - mean).sum() / abs(t).sum(),
        "res": size / (size - 1) * weights @ ((h - mean) ** 2).sum(axis=1) / (t @ t),
        "state_rmse": np.sqrt(np.mean((weights @ states - truth) ** 2)),
        "spread": np.sqrt(np.mean(weights @ (states - weights @ states) ** 2)),
        "crps": np.mean(weights @ abs(h - t) - pairs / 2),
        "ess": 1 / (size * weights @ weights),
    }
    for name, value in expected.items():
        assert last[name].item() == pytest.approx(value), name
        assert summary("o")[name] == pytest.approx(stored[name].mean().item()), name
    np.testing.assert_allclose(last["truth_rank"], weights @ (h < t))


def test_simulated_files_give_the_twins_results(twin):
    succeeds("simulate", twin, "--out", "data")
    files = TWIN.replace("[twin]\nwindows = 6\nsteps = 2", '[truth]\nfile = "truth.csv"')
    Path("data/files.toml").write_text(
        files.replace("variance", 'file = "observations.csv"\nvariance')
    )
    succeeds("run", twin, "--out", "a")
    succeeds("run", "data/files.toml", "--out", "b")
    assert_same_results("a", "b")
    assert "--overwrite" in fails("simulate", twin, "--out", "data")


def test_a_free_run_is_a_run_with_no_readings_and_a_forecast_goes_on(twin):
    free = {"observations.assimilate": "false", "forecast.windows": 4, "ensemble.size": 20_000}
    succeeds("run", twin, "--out", "o", *settings(free))
    stored = results("o")
    np.testing.assert_allclose(stored["time"], 0.2 * np.arange(1, 11))
    assert stored["observation"][:6].notnull().all()
    assert stored["observation"][6:].isnull().all()
    assert not stored["log_evidence"].any()
    model = {"drift": np.diag([1, 0.5, 2]), "diffusion": np.eye(3), "dt": 0.1}
    model |= {"prior_mean": np.zeros(3), "prior_variance": np.eye(3) / 2}
    _, variance, _ = kalman(model, stored["time"].values, np.full((10, 3), np.nan), np.ones(3))
    np.testing.assert_allclose(stored["variance"], variance, rtol=4.5 * np.sqrt(2 / 20_000))
    np.testing.assert_allclose(stored["ensemble"].mean("particle"), stored["mean"][-1])


def test_snapshots_hold_the_ensemble_of_their_window(twin):
    succeeds(
        "run", twin, "--out", "o", *settings({"output.snapshots": [1], "output.snapshot_every": 4})
    )
    stored = results("o")
    assert stored["snapshot"].values.tolist() == [1, 4]
    means = (stored["snapshot_ensemble"] * stored["snapshot_weight"]).sum("particle")
    np.testing.assert_allclose(means, stored["mean"][[0, 3]])


def test_a_truth_with_few_rows_scores_only_those(twin):
    succeeds("simulate", twin, "--out", ".")
    lines = Path("truth.csv").read_text().splitlines()
    Path("truth.csv").write_text("\n".join(lines[::3]))
    document = tomllib.loads(TWIN)
    del document["twin"]
    nudgepf.run(
        document, {"observations.file": "observations.csv", "truth.file": "truth.csv"}, out="o"
    )
    assert results("o")["crps"].notnull().values.tolist() == [False, False, True] * 2
    assert summary("o")["crps"] == pytest.approx(results("o")["crps"].mean().item())


def test_results_are_never_overwritten_unasked(twin):
    succeeds("run", twin)
    assert "runs/twin-2" in succeeds("run", twin, "--set", "seed=5")
    Path("runs/twin/notes.txt").write_text("mine")
    assert "--overwrite" in fails("run", twin, "--out", "runs/twin", "--set", "seed=5")
    assert summary("runs/twin")["settings"]["seed"] == 4
    succeeds("run", twin, "--out", "runs/twin", "--set", "seed=5", "--overwrite")
    assert_same_results("runs/twin", "runs/twin-2")
    assert Path("runs/twin/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("preset", ["nile", "linear-sde-paper"])
def test_init_prints_a_file_that_runs_like_its_preset(preset):
    Path("mine.toml").write_text(succeeds("init", preset))
    succeeds("run", "mine.toml", "--out", "a")
    succeeds("run", preset, "--out", "b")
    assert_same_results("a", "b")


def test_another_filter_keeps_only_the_settings_that_it_has(twin):
    succeeds("run", twin, "--out", "o", "--set", "filter.name=temper-jitter")
    assert "threshold" not in summary("o")["settings"]["filter"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("filter.name=nuge", "Did you mean 'nudge'?"),
        ("filter.treshold=1", "Unknown key 'filter.treshold'. Did you mean 'threshold'?"),
        ("ensembel.size=3", "Did you mean 'ensemble'?"),
        ("size=3", "Did you mean 'ensemble.size'?"),
        ("optimizer.name=lbfgs", "Did you mean 'optimiser'?"),
        ("filter=nudge", "'filter' is a section"),
        ("ensemble.size=0", "ensemble.size = 0"),
        ("ensemble.size=true", "takes a number"),
        ("ensemble.size=1e13", "GB of memory"),
        ("model.dt=nan", "model.dt"),
        ("model.prior_mean=[1,2]", "model.prior_mean has shape (2,)"),
        ("model.prior_variance=-1", "must be a covariance"),
        ("observations.variance=[1,-1]", "-1 for sensor 2"),
        ("observations.file=x.csv", "cannot go with"),
        ("ensemble.file=absent.csv", "absent.csv"),
        ("output.export_every=1", "no file format of its own"),
        ("model.name=sks-firedrake", "make firedrake"),
        ("seed", "is not KEY=VALUE"),
    ],
)
def test_bad_settings_are_named_before_anything_is_written(twin, setting, message):
    assert message in fails("run", twin, "--set", setting)
    assert not Path("runs").exists()


def test_bad_experiments_are_named():
    assert "Did you mean 'sks-demo'?" in fails("run", "sks-dmeo")
    assert "absent.toml" in fails("run", "absent.toml")
    Path("bad.toml").write_text("[model]\nname = sks\n")
    assert "bad.toml is not valid TOML" in fails("run", "bad.toml")
    Path("empty.toml").write_text("")
    assert "empty.toml: model.name is missing" in fails("run", "empty.toml")


def test_plugins_lists_components_and_their_parameters():
    assert "temper-jitter" in succeeds("plugins")
    assert "threshold = 0.5  (number ≥ 0 and ≤ 1)" in succeeds("plugins", "bootstrap")
    assert "Did you mean 'bootstrap'?" in fails("plugins", "bootstrp")


def test_dated_readings_give_dated_results():
    dates = ["2024-01-31", "2024-02-29", "2024-05-31"]
    Path("r.csv").write_text("date,y\n" + "".join(f"{date},1\n" for date in dates))
    dated = {"observations.file": "r.csv", "observations.time_unit": "month", "model.dt": 1}
    nudgepf.run("linear-sde-paper", dated, out="o")
    assert results("o")["time"].values.tolist() == [0, 1, 4]
    np.testing.assert_array_equal(results("o")["date"], np.array(dates, "M8[D]"))


def test_a_start_time_in_quotes_is_still_the_start():
    times = []
    quoted = {"ensemble.start_time": "1968", "observations.from_time": 1969, "ensemble.size": 50}
    nudgepf.run("nile", quoted, on_window=lambda analysis: times.append(analysis.time))
    assert times == [1969, 1970]


def test_a_models_sizes_may_be_numpy_integers(twin, monkeypatch):
    succeeds("run", twin, "--out", "a")
    usual = LinearSde.__init__

    def with_numpy_sizes(self, parameters):
        usual(self, parameters)
        self.state_size, self.sensor_count = np.array([self.state_size, self.sensor_count])

    monkeypatch.setattr(LinearSde, "__init__", with_numpy_sizes)
    succeeds("run", twin, "--out", "b")
    assert_same_results("a", "b")


def test_settings_may_be_paths_and_numpy_values():
    Path("r.csv").write_text("time,a,b\n1,0.5,0.1\n")
    plain = {"observations.file": "r.csv", "observations.columns": 3}
    other = {"observations.file": Path("r.csv"), "observations.columns": np.int64(3)}
    one, two = (nudgepf.run("linear-sde-paper", given) for given in (plain, other))
    assert one | {"seconds": 0} == two | {"seconds": 0}


def test_the_default_folder_is_never_that_of_another_experiment(twin):
    Path("twin-2.toml").write_text(TWIN.replace("seed = 4", "seed = 5"))
    succeeds("run", twin)
    succeeds("run", "twin-2.toml")
    assert "runs/twin/" in succeeds("run", twin, "--overwrite")
    assert summary("runs/twin-2")["settings"]["seed"] == 5
    assert "runs/twin-3/" in succeeds("run", twin)


@pytest.mark.parametrize("name", ["ess", "windows", "observation_variance"])
def test_a_filter_may_not_record_a_name_that_the_outputs_use(twin, monkeypatch, name):
    monkeypatch.setattr(Bootstrap, "__init__", lambda self, _: None)
    monkeypatch.setattr(Bootstrap, "threshold", 0.5, raising=False)
    monkeypatch.setattr(Bootstrap, "records", {name: "a figure of its own"})
    assert f"may not record '{name}'" in fails("run", twin)


def test_exports_alone_are_not_overwritten_unasked(twin, monkeypatch):
    def export(self, folder, window, *_):
        (folder / f"{window}.txt").touch()

    monkeypatch.setattr(LinearSde, "export", export)
    succeeds("run", twin, "--out", "o", "--set", "output.export_every=6")
    shutil.rmtree("o/checkpoints")
    for name in ("results.nc", "summary.json"):
        shutil.move(f"o/{name}", name)
    assert "--overwrite" in fails("run", twin, "--out", "o")
    assert Path("o/export/6.txt").exists()
    succeeds("run", twin, "--out", "o", "--overwrite")
    assert not Path("o/export").exists()
