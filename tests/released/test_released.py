"""Programs that were written against 0.1.0 still run.

`manual/` has the Python examples of that release's manual, a file for each page, and `packages/`
has plugins of the kind that others wrote for it. Never edit them: mend nudgepf instead.
"""

import hashlib
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from support.installing import call, install_beside

HERE = Path(__file__).parent
PAGES = [page for page in sorted(HERE.glob("manual/*.py")) if "firedrake" not in page.name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_examples_run(page, here):
    runpy.run_path(str(page), run_name="__main__")


def test_a_model_and_a_filter_install_and_run(here):
    shutil.copytree(HERE / "packages", here, dirs_exist_ok=True)
    site = install_beside(here / "site", here / "tidal-bay", here / "wide-proposal")
    assert "all is well" in call(sys.executable, "use_them.py", cwd=here, site=site)


def test_nobody_has_edited_them():
    files = (path for folder in ("manual", "packages") for path in (HERE / folder).rglob("*"))
    sources = sorted(path for path in files if path.suffix in (".py", ".toml"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    assert digest.hexdigest()[:16] == "4823b0e4e0b59dfe"
