"""The page, the files, and what happens when something is wrong."""

import base64
import json
import shutil
import subprocess
import sys

import h5py
import matplotlib
import pytest

import nudgepf
from nudgepf_workbench.reporting.destination import Destination
from nudgepf_workbench.reporting.finding import find_runs
from support import reports
from support.commands import fails, invoke, succeeds, summary
from support.reports import Page

QUIET = {"output__innovations": False}  # fewer figures, for tests that are not about them


def names(folder):
    return {path.name for path in folder.iterdir()} - {".nudgepf-report"}


@pytest.mark.filterwarnings("error")
def test_the_page_stands_alone_and_each_figure_has_its_files(twin):
    before = matplotlib.rcParams["font.size"]
    assert str(twin / "report" / "index.html") in succeeds("report", twin, "--sensors", "y1")
    page, folder = Page(twin / "report" / "index.html"), twin / "report"
    charts = set(page.values("id")) - {"settings"}
    assert len(charts) == 12
    files = {f"{chart}.{kind}" for chart in charts for kind in ("pdf", "png")}
    assert names(folder) == {*files, "index.html"}
    embedded = {
        base64.b64decode(source.removeprefix("data:image/png;base64,"))
        for source in page.values("src")
    }
    assert embedded == {(folder / f"{chart}.png").read_bytes() for chart in charts}
    assert set(page.values("href")) == {*files, "data:,", *(f"#{i}" for i in page.values("id"))}
    tags = [tag for tag, _ in page.tags]
    assert "script" not in tags
    assert tags.count("figcaption") == len(charts)
    pdf = (folder / "rmse.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
    stored = summary(twin)
    assert f"{stored['rmse']:.4g}" in page.text
    assert stored["warnings"][0]["message"] in page.text
    assert "model.cells100" in page.text
    assert matplotlib.rcParams["font.size"] == before


@pytest.mark.filterwarnings("error")
def test_fields_of_a_plane_are_drawn_under_their_names(tmp_path):
    folder = reports.scattered(tmp_path / "run", reports.l_shape(5))
    figure = reports.figures(folder, sensors=[0])["field-1"]
    figure.savefig(tmp_path / "field.svg")
    assert "<!-- $u_$: window 4, time 0.4 -->" in (tmp_path / "field.svg").read_text()


@pytest.mark.filterwarnings("error", "ignore:The font lacks")
def test_users_text_stays_text(here):
    column, name = r"$\nosuch$ <i>深さ", "_<b>$x^$&amp;"
    first = reports.walk(here / name, f"t,{column}\n1,0.3\n2,0.1\n", **QUIET)
    second = reports.walk(here / "plain", "t,y\n1,0.3\n2,0.1\n", **QUIET)
    page = Page(nudgepf.report([first, second], formats="svg"))
    assert not {"i", "b"} & {tag for tag, _ in page.tags}
    for text in (column, f"{name}, plain", f"{name}.csv"):
        assert text in page.text
    # An SVG file notes each text that it draws.
    assert r"<!-- _&lt;b&gt;$x^$&amp;amp; -->" in (here / "report" / "ess.svg").read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("readings", "settings", "note"),
    [
        ("t,y\n1,0.3\n", {"ensemble__size": 1}, "No truth was given"),
        ("t,y\n0,0.3\n", {"observations__assimilate": False}, "A free run"),
        ("t,y\n1,NA\n2,1\n", QUIET, "output.innovations was off"),
    ],
)
def test_the_smallest_runs_are_drawn_and_explained(tmp_path, readings, settings, note):
    page = Page(nudgepf.report(reports.walk(tmp_path / "w", readings, **settings), formats=()))
    assert note in page.text
    assert ("innovations" in page.values("id")) == (settings is not QUIET)
    assert names(tmp_path / "w" / "report") == {"index.html"}


def test_the_command_passes_on_its_options_and_leaves_pyplot_alone(tmp_path):
    folder = reports.walk(tmp_path / "w", "t,y\n1,0.3\n2,0.1\n", **QUIET)
    script = (
        "import sys; from nudgepf_workbench.cli import main; main(standalone_mode=False); "
        "assert not {'matplotlib.pyplot', 'xarray'} & set(sys.modules)"
    )
    options = ["--out", "o", "--windows", "1", "--label", "A, b", "--formats", "svg"]
    command = [sys.executable, "-c", script, "report", folder, *options]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert names(tmp_path / "o") == {"index.html", "sensor-0.svg", "ensemble.svg", "ess.svg"}
    assert "window 1, time 1" in (tmp_path / "o" / "ensemble.svg").read_text()
    assert "nudgepf: A, b" in Page(tmp_path / "o" / "index.html").text


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
def test_a_comparison_gives_each_rows_first_seed_in_its_order(tmp_path):
    rows = ["etkf", "bootstrap:threshold=0.9"]
    changes = {"twin.windows": 2, "ensemble.size": 8, "seed": 9}
    nudgepf.compare("lorenz-63-noisy", rows, changes, seeds=2, out=tmp_path)
    etkf, bootstrap = (tmp_path / row.replace(":", "_") / "seed-9" for row in rows)
    assert find_runs([tmp_path], None) == [(etkf, rows[0]), (bootstrap, rows[1])]
    assert find_runs([etkf.parent], None) == [(etkf, "etkf")]

    table = json.loads((tmp_path / "comparison.json").read_text())
    table["rows"][0]["runs"] = []
    (tmp_path / "comparison.json").write_text(json.dumps(table))
    with pytest.warns(nudgepf.NudgepfWarning, match="Every run of 'etkf' failed"):
        assert find_runs([tmp_path], None) == [(bootstrap, rows[1])]

    (tmp_path / "comparison.json").write_text("{")
    assert "comparison.json is damaged" in fails("report", tmp_path)
    (tmp_path / "comparison.json").unlink()
    assert [path for path, _ in find_runs([tmp_path], None)] == [bootstrap, etkf]


def test_runs_of_one_name_are_told_apart(walk, tmp_path):
    one, two = (shutil.copytree(walk, tmp_path / side / "run") for side in ("a", "b"))
    labels = [label for _, label in find_runs([one, two, walk, walk], None)]
    assert labels == ["a/run", "b/run", "walk", "walk (2)"]


def test_a_report_is_refreshed_and_other_files_are_kept(tmp_path):
    Destination(tmp_path, False).write({"index.html": b"1", "old.png": b"2", "edited.png": b"3"})
    (tmp_path / "edited.png").write_text("mine")
    shutil.copy(tmp_path / "old.png", tmp_path / "copy.png")
    Destination(tmp_path, False).write({"index.html": b"4"})
    assert names(tmp_path) == {"index.html", "edited.png", "copy.png"}
    assert (tmp_path / "index.html").read_bytes() == b"4"


def test_a_figure_that_was_edited_stops_the_whole_report(tmp_path):
    Destination(tmp_path, False).write({"index.html": b"1", "ess.png": b"2"})
    (tmp_path / "ess.png").write_text("mine")
    with pytest.raises(nudgepf.NudgepfError, match=r"ess\.png .* changed since"):
        Destination(tmp_path, False).write({"index.html": b"3", "ess.png": b"4"})
    assert (tmp_path / "index.html").read_bytes() == b"1"
    assert (tmp_path / "ess.png").read_text() == "mine"


def test_someone_elses_page_is_replaced_only_when_asked(here):
    folder = reports.walk(here / "w", "t,y\n1,0.3\n", **QUIET)
    (here / "index.html").write_text("mine")
    arguments = "report", folder, "--out", ".", "--formats", ""
    assert "--overwrite" in fails(*arguments)
    assert (here / "index.html").read_text() == "mine"
    succeeds(*arguments, "--overwrite")
    succeeds(*arguments)
    assert "Summary" in (here / "index.html").read_text()


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(nudgepf.NudgepfError, match="is a file"):
        Destination(tmp_path / "file", False)
    with pytest.raises(nudgepf.NudgepfError, match="Cannot write to"):
        Destination(tmp_path / "file" / "inside", False).write({"index.html": b""})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--windows", "4"], "no window 4: choose from 1 to 3"),
        (["--windows", "1,0"], "no window 0"),
        (["--sensors", "1"], "from 0 to 0, or a name: level"),
        (["--sensors", "depth"], "no sensor 'depth'"),
        (["--label", "a", "--label", "b"], "one label for each run"),
        (["--formats", "gif"], "no format 'gif'"),
    ],
)
def test_bad_options(walk, options, message):
    assert message in fails("report", walk, *options)
    assert not (walk / "report").exists()


def test_windows_are_whole_numbers(walk):
    assert "whole numbers" in invoke("report", walk, "--windows", "last").output
    with pytest.raises(nudgepf.NudgepfError, match=r"no window 1\.5"):
        nudgepf.report(walk, windows=[1.5])


def from_the_future(folder):
    with h5py.File(folder / "results.nc", "a") as file:
        file.attrs["format_version"] = [99]


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def emptied(folder):
    shutil.rmtree(folder)
    folder.mkdir()


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (shutil.rmtree, "does not exist"),
        (emptied, "holds no run"),
        (lambda folder: (folder / "results.nc").unlink(), "has not finished"),
        (lambda folder: (folder / "summary.json").unlink(), "has not finished"),
        (lambda folder: cut_short(folder / "results.nc"), "results.nc is damaged"),
        (lambda folder: h5py.File(folder / "results.nc", "w").close(), "results.nc is damaged"),
        (lambda folder: cut_short(folder / "summary.json"), "summary.json is damaged"),
        (lambda folder: (folder / "summary.json").write_text("[]"), "summary.json is damaged"),
        (from_the_future, "Upgrade nudgepf"),
    ],
)
def test_a_folder_that_cannot_be_drawn(walk, harm, message):
    harm(walk)
    output = fails("report", walk)
    assert message in output
    assert str(walk) in output


def test_resuming_mends_damaged_results_as_the_message_says(tmp_path):
    folder = reports.run("nile", tmp_path / "run", {"ensemble.size": 10})
    whole = reports.figures(folder).keys()
    cut_short(folder / "results.nc")
    reports.run("nile", folder, {"ensemble.size": 10}, resume=True)
    assert reports.figures(folder).keys() == whole


def test_a_free_run_has_no_evidence_to_set_beside_a_filters(tmp_path):
    free = reports.walk(tmp_path / "free", "t,y\n1,0.3\n", observations__assimilate=False)
    assert "log_evidence" not in Page(nudgepf.report(free, formats=[])).text


def test_a_sensor_is_named_in_any_letter_case(tmp_path):
    run = reports.walk(tmp_path / "run", "t,Level\n1,0.3\n")
    assert "sensor-0" in reports.figures(run, sensors=["level"])


def test_a_summary_is_not_taken_for_a_list_of_folders(walk):
    with pytest.raises(nudgepf.NudgepfError, match="not its summary"):
        nudgepf.report(summary(walk))
