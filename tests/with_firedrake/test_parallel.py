"""Real `mpiexec` runs: particles shared out and meshes split, against the serial answer."""

import shutil
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support.firedrake_runs import ENVIRONMENT, finish, python
from support.vtk_files import arrays_in

DATA = Path(__file__).parents[1] / "data" / "sks-standard"


def run(experiment, out, settings, groups=1, split=1):
    options = [f"--set={key}={value}" for key, value in ({"ensemble.size": 5} | settings).items()]
    arguments = ["run", experiment, "--out", out, "--ranks-per-particle", split, *options]
    return python("-m", "nudgepf", *arguments, ranks=groups * split)


def vorticity(out, settings, **layout):
    model = {"model.cells": 5, "model.modes": 2, "model.spin_up": 2}
    twin = {"twin.windows": 2, "twin.steps": 2, "twin.common_start": "false"}
    return run("vorticity-demo", out, model | twin | settings, **layout)


def sks(out, windows, **layout):
    """The paper's experiment, with as many readings as have arrived."""
    data = shutil.copytree(DATA, out.with_suffix(".data"), dirs_exist_ok=True)
    lines = (DATA / "observations.csv").read_text().splitlines(keepends=True)
    (data / "observations.csv").write_text("".join(lines[: 1 + windows]))
    settings = {"model.name": "sks-firedrake", "filter.jitter_steps": 1, "output.export_every": 1}
    return run(data / "experiment.toml", out, settings, **layout)


def assert_same_results(found, expected):
    found, expected = (xr.load_dataset(folder / "results.nc") for folder in (found, expected))
    for name in ("mean", "variance", "ensemble", "weight", "ess", "log_evidence", "state_rmse"):
        assert_allclose(found[name], expected[name], atol=1e-7, equal_nan=False, err_msg=name)


def test_split_models_equal_whole_ones(tmp_path):
    finish(python("-m", "mpi4py", "-m", "support.split_mesh", tmp_path, ranks=4))
    arrays = arrays_in(tmp_path / "burgers" / "window-000001.vtu")
    assert len(arrays["points"]) == 12 * 9
    assert_allclose(arrays["velocity_mean"][:, 1], arrays["points"][:, 1], atol=1e-12)


@pytest.mark.parametrize("method", ["nudge", "guided", "etkf"])
def test_two_groups_of_two_ranks_give_the_serial_answer(method, tmp_path):
    settings = {"filter.name": method, "observations.variance": 1.0}
    said = finish(vorticity(tmp_path / "serial", settings))
    assert "OMP_NUM_THREADS" not in said and "unused" not in said  # Firedrake and PETSc keep quiet
    finish(vorticity(tmp_path / "split", settings, groups=2, split=2))
    assert_same_results(tmp_path / "split", tmp_path / "serial")


def test_a_run_resumes_on_one_layout_after_another(tmp_path):
    out = tmp_path / "resumed"
    finish(sks(tmp_path / "serial", 4))
    finish(sks(out, 1))
    finish([*sks(out, 2, groups=2, split=2), "--resume"])
    finish([*sks(out, 4, groups=2), "--resume"])
    assert_same_results(out, tmp_path / "serial")
    listed = ElementTree.parse(out / "export" / "fields.pvd").iter("DataSet")
    assert [entry.get("file") for entry in listed] == [f"window-{n:06d}.vtu" for n in range(1, 5)]


def test_petsc_does_not_take_over_the_signal_to_stop(tmp_path):
    out = tmp_path / "stopped"
    command = vorticity(out, {"twin.windows": 2000, "filter.name": "temper-jitter"})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=ENVIRONMENT, **pipes) as child:
        while not (out / "export" / "fields.pvd").exists() and child.poll() is None:
            time.sleep(0.01)
        child.terminate()
        said = child.communicate()[0]
    assert "--resume" in said and list(out.glob("checkpoints/*.npz")), said
