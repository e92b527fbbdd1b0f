"""Really installing packages, beside the test environment and not into it."""

import os
import subprocess
import sys
from pathlib import Path

NUDGEPF = Path(sys.executable).parent / "nudgepf"


def call(*command, cwd, site=None, status=0):
    """Run a command with only `site` added to its path, and return all that it printed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    if site is not None:
        environment["PYTHONPATH"] = str(site)
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def install_beside(site, *packages):
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    pip = sys.executable, "-m", "pip", "install"
    call(*pip, *offline, "--target", site, *packages, cwd=site.parent)
    return site


def new_model_installed(folder, name, *options):
    """Start a package in the folder as an author would, and return where it is installed."""
    call(NUDGEPF, "new-model", name, *options, cwd=folder)
    return install_beside(folder / "site", folder / name)
