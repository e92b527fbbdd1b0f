import runpy
from pathlib import Path

from matplotlib.image import imread

ROOT = Path(__file__).parents[2]


def test_the_script_makes_a_small_picture_like_the_one_in_the_docs(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "readme_picture.py"))["main"](tmp_path / "new.png")
    made, kept = tmp_path / "new.png", ROOT / "docs" / "images" / "overview.png"
    assert imread(made).shape == imread(kept).shape
    assert max(made.stat().st_size, kept.stat().st_size) < 250_000
