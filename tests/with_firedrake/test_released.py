"""The Firedrake example of 0.1.0's manual still runs."""

import runpy
from pathlib import Path


def test_the_manuals_example_runs(here):
    page = Path(__file__).parents[1] / "released/manual/firedrake-models.py"
    assert runpy.run_path(str(page), run_name="__main__")["gradient"].any()
