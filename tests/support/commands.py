"""Running the command line as a user would, and comparing what it stores."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import xarray as xr
from click.testing import CliRunner

from nudgepf_workbench.cli import main

BIN = Path(sys.executable).parent
DATA = Path(__file__).parent.parent / "data"


def invoke(*arguments):
    """In this process, which is quick."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def succeeds(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result.output


def fails(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 1, result.output
    assert "TRACEBACK" not in result.output.upper()
    return result.output


def start(*arguments, ranks=1, program=BIN / "nudgepf", env=None, **options):
    """In real processes, in a process group of their own."""
    launcher = [BIN / "mpiexec", "-n", ranks] if ranks > 1 else []
    return subprocess.Popen(
        [str(word) for word in (*launcher, program, *arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | (env or {}),
        start_new_session=True,
        **options,
    )


def finish(process, timeout=300):
    """The exit code and the output. A hang is a failure."""
    try:
        output, _ = process.communicate(timeout=timeout)
    finally:
        process.kill()
    return process.returncode, output


def wait_until(condition, process, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.0005)


def settings(values):
    return [word for key, value in values.items() for word in ("--set", f"{key}={value}")]


def results(folder):
    return xr.load_dataset(Path(folder) / "results.nc", engine="h5netcdf")


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def assert_same_results(one, other):
    """Bit for bit, but for the time taken and the settings that may differ."""
    xr.testing.assert_equal(results(one), results(other))
    first, second = (summary(f) | {"seconds": 0, "settings": 0} for f in (one, other))
    assert first == second
