import fcntl
import os
import shutil
import sys

import pytest

from support.installing import call
from support.projects import ROOT

NOT_SOURCE = ".*", "__pycache__", "*.egg-info", "*.so", "build", "dist", "runs", "tests"


def copy_of_the_source(folder):
    """Builds leave files behind, so none is made in the checkout."""
    return shutil.copytree(ROOT, folder / "clone", ignore=shutil.ignore_patterns(*NOT_SOURCE))


@pytest.fixture
def clone(tmp_path):
    return copy_of_the_source(tmp_path)


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    """What `make dist` builds, with the clone that it came from gone."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent  # which the workers share, so that only the first builds
    with (folder / "dist.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "dist").exists():
            clone = copy_of_the_source(tmp_path_factory.mktemp("release"))
            call(sys.executable, "scripts/build-dist", cwd=clone)
            shutil.move(clone / "dist", folder)
            shutil.rmtree(clone)
    return folder / "dist"
