"""With the Firedrake plugins present but no Firedrake, all else works and errors say why."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SOURCES = (Path(__file__).parents[2] / "plugins" / "models").glob("*firedrake/src")
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, SOURCES))}
SCRIPT = """
import sys

sys.modules["firedrake"] = None  # as good as absent, even where it is installed
import nudgepf, nudgepf_sks_firedrake, nudgepf_vorticity_firedrake

registry = nudgepf.Registry()
for plugin in (nudgepf_sks_firedrake, nudgepf_vorticity_firedrake):
    registry.register(plugin, plugin.__name__)
name = sys.argv[1]
assert not registry.broken and name in [offer.item.name for offer in registry.offers("model")]
assert "numpy" not in sys.modules
assert registry.create("model", "linear-sde").state_size == 1
try:
    registry.create("model", name)
except nudgepf.NudgepfError as error:
    print(error)
"""


@pytest.mark.parametrize("name", ["sks-firedrake", "vorticity-firedrake"])
def test_a_firedrake_model_is_listed_and_says_how_to_get_firedrake(name):
    command = [sys.executable, "-c", SCRIPT, name]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "needs Firedrake" in done.stdout and "`make firedrake`" in done.stdout
