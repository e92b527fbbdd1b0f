"""A run removes only what it wrote, and leaves nothing stale that could pass for current."""

import shutil
import signal
from pathlib import Path

import pytest

import nudgepf
from nudgepf import NudgepfError, NudgepfWarning
from nudgepf_linear_sde.model import LinearSde
from nudgepf_workbench.running.stopping import Stopped
from nudgepf_workbench.storage.ledger import Ledger
from nudgepf_workbench.storage.lock import locked
from support.commands import DATA, fails, results, succeeds, summary

TWIN = """
model = { name = "linear-sde" }
filter = { name = "bootstrap" }
ensemble = { size = 10 }
observations = { variance = 1 }
twin = { windows = 4 }
"""
RUN = "run", "e.toml", "--out", "o"
THEIRS = [
    "notes.txt",
    "export/notes.txt",
    "export/deep/view.pvsm",
    "checkpoints/snapshot-ocean.npz",
    "checkpoints/checkpoint-best.npz",
    "checkpoints/mine.npz.partial",
    "report/notes.txt",
]


@pytest.fixture(autouse=True)
def _an_experiment_that_can_export(here, monkeypatch):
    def export(self, folder, window, *_):
        (folder / "deep").mkdir(exist_ok=True)
        (folder / "deep" / f"{window}.txt").write_text("field")
        with (folder / "index.txt").open("a") as index:
            index.write(f"{window}\n")

    monkeypatch.setattr(LinearSde, "export", export)
    Path("e.toml").write_text(TWIN)


def put(folder, *names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def theirs(folder):
    return {name for name, content in contents(folder).items() if content == b"mine"}


def pretend_report(folder):
    """As `nudgepf report` leaves it, without the time that drawing takes."""
    from nudgepf_workbench.reporting.destination import Destination

    Destination(Path(folder, "report"), False).write({"index.html": b"old", "ess.png": b"old"})


def crash_after(window):
    def watch(analysis):
        if analysis.window == window:
            raise KeyboardInterrupt

    return watch


@pytest.mark.parametrize("first", ["finishes", "is killed"])
def test_a_new_run_removes_all_of_the_old_one_and_nothing_else(first):
    more = {"output.export_every": 1, "output.snapshots": [1]}
    if first == "finishes":
        nudgepf.run("e.toml", more | {"forecast.windows": 1}, out="o")
        pretend_report("o")
    else:
        with pytest.raises(KeyboardInterrupt):
            nudgepf.run("e.toml", more, out="o", on_window=crash_after(3))
    edited = "export/deep/2.txt"
    put("o", *THEIRS, edited)
    succeeds(*RUN, *["--overwrite"] * (first == "finishes"))
    succeeds("run", "e.toml", "--out", "clean")
    assert theirs("o") == {*THEIRS, edited}
    assert set(contents("o")) - theirs("o") == set(contents("clean"))


def test_files_that_were_there_first_or_came_meanwhile_are_not_ours():
    put("o", *THEIRS)
    more = {"output.export_every": 1, "checkpoint.every": 1}
    nudgepf.run("e.toml", more, out="o", on_window=lambda a: put("o", f"export/{a.window}.png"))
    succeeds(*RUN, "--overwrite")
    assert theirs("o") == {*THEIRS, *(f"export/{window}.png" for window in range(1, 5))}
    assert not Path("o/export/index.txt").exists()


@pytest.mark.parametrize(
    "name",
    ["results.nc", "summary.json", "checkpoints/history.bin", "checkpoints/snapshot-00000001.npz"],
)
@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_another_file_with_one_of_our_names_is_refused(name, flag):
    put("o", name)
    assert f"already holds {name}, which nudgepf did not write" in fails(*RUN, flag)
    assert contents("o") == {name: b"mine"}


def test_a_folder_from_before_the_ledger_is_cleared_with_the_same_care():
    shutil.copytree(DATA / "stored/format-1/run", "o")
    put("o", *THEIRS)
    Path("o/export/.nudgepf").touch()
    Path("o/export/fields.pvd").write_text('<DataSet timestep="0.1" file="window-000001.vtu" />')
    Path("o/export/window-000001.vtu").write_text("field")
    assert "--overwrite" in fails(*RUN)
    assert "kept no list" in succeeds(*RUN, "--overwrite")
    succeeds("run", "e.toml", "--out", "clean")
    assert theirs("o") == set(THEIRS)
    assert set(contents("o")) - theirs("o") == set(contents("clean"))


def test_a_ledger_reaches_nothing_outside_its_folder(here):
    put(".", "outside.txt", "o/torn")
    Path("o/.nudgepf-files").write_text(f"any  ../outside.txt\nany  {here}/outside.txt\nany  torn")
    assert Ledger(Path("o")).listed() == []


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
@pytest.mark.parametrize("path", ["o/results.nc", "link.nc"])
def test_a_run_does_not_replace_the_file_that_it_starts_from(flag, path):
    succeeds(*RUN, "--set", "filter.name=etkf")
    Path("link.nc").symlink_to("o/results.nc")
    before = contents("o")
    start = "--set", f"ensemble.file={path}", "--set", "ensemble.variable=ensemble"
    assert f"ensemble.file is {path}, which this run would replace" in fails(*RUN, *start, flag)
    assert contents("o") == before


def test_experiments_of_one_name_keep_their_own_default_folders(here, monkeypatch):
    for seed, site in enumerate("ab"):
        put(site, "e.toml")
        Path(site, "e.toml").write_text(f"seed = {seed}\n{TWIN}")
    succeeds("run", "a/e.toml")
    assert "runs/e-2/" in succeeds("run", "b/e.toml", "--overwrite")
    Path("moved").mkdir()
    for name in ("a", "b", "runs"):
        shutil.move(name, "moved")
    monkeypatch.chdir("moved")
    assert "runs/e/" in succeeds("run", "a/e.toml", "--overwrite", "--set", "seed=7")
    shutil.rmtree("runs/e")
    assert "runs/e-2/" in succeeds("run", "b/e.toml", "--resume")
    assert summary("runs/e-2")["settings"]["seed"] == 1


def test_a_default_folder_of_unknown_origin_is_replaced_only_by_the_same_run():
    shutil.copytree(DATA / "stored/format-1", ".", dirs_exist_ok=True)
    shutil.copytree("run", "runs/experiment")
    assert "--out runs/experiment" in fails("run", "experiment.toml", "--overwrite", "--set=seed=1")
    assert "runs/experiment/" in succeeds("run", "experiment.toml", "--overwrite")


def test_a_stopped_extension_leaves_no_results_that_pass_for_current():
    succeeds(*RUN)
    pretend_report("o")
    before = contents("o")
    succeeds(*RUN, "--resume")
    assert contents("o")["report/index.html"] == b"old"

    def stop(_):
        signal.raise_signal(signal.SIGUSR1)

    with pytest.raises(Stopped):
        nudgepf.run("e.toml", {"twin.windows": 9}, out="o", resume=True, on_window=stop)
    assert not any(Path("o", name).exists() for name in ("summary.json", "results.nc", "report"))
    assert contents("o")["previous-summary.json"] == before["summary.json"]
    assert "has not finished" in fails("report", "o")
    succeeds(*RUN, "--resume", "--set", "twin.windows=9")
    assert summary("o")["windows"] == 9 and not list(Path("o").glob("previous-*"))


def test_a_snapshot_of_a_past_window_is_taken_if_it_can_be_and_else_warned_of():
    succeeds(*RUN)
    wanted = {"twin.windows": 5, "output.snapshots": [2, 4, 5]}
    with pytest.warns(NudgepfWarning, match="no snapshot of window 2: "):
        nudgepf.run("e.toml", wanted, out="o", resume=True)
    nudgepf.run("e.toml", wanted, out="clean")
    assert results("o").snapshot_ensemble.equals(results("clean").snapshot_ensemble[1:])
    assert "only from now on" in succeeds(
        *RUN, "--resume", "--set", "twin.windows=5", "--set", "output.export_every=2"
    )


@pytest.mark.parametrize("obstacle", ["c", "c/etkf/seed-1", "a file"])
def test_a_comparison_that_is_refused_has_removed_nothing(obstacle):
    def compare(**flags):
        nudgepf.compare("e.toml", "bootstrap,etkf", seeds=2, out="c", **flags)

    compare()
    if obstacle == "a file":
        put("c", "etkf/seed-1/checkpoints/snapshot-00000001.npz")
    before = contents("c")
    busy = Path("elsewhere" if obstacle == "a file" else obstacle)
    with locked(busy), pytest.raises(NudgepfError, match=r"Another run|did not write"):
        compare(overwrite=True)
    assert contents("c") == before


def test_a_comparison_takes_its_old_report_away_and_spares_other_tables():
    nudgepf.compare("e.toml", "bootstrap", out="c")
    pretend_report("c")
    nudgepf.compare("e.toml", "bootstrap,etkf", out="c", resume=True)
    assert not Path("c/report").exists()
    put("d", "comparison.csv")
    with pytest.raises(NudgepfError, match="did not write"):
        nudgepf.compare("e.toml", "bootstrap", out="d", overwrite=True)
