"""The distributions in this repository, as their pyproject.toml files describe them."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.table = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        self.name = self.table["name"]
        self.package = next((path.parent for path in folder.glob("src/*/__init__.py")), None)

    def __str__(self):
        return self.name


PLUGINS = [Project(path.parent) for path in sorted(ROOT.glob("plugins/*/*/pyproject.toml"))]
PROJECTS = [Project(ROOT), Project(ROOT / "core"), Project(ROOT / "workbench"), *PLUGINS]
