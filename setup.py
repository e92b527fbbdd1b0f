"""Nothing is on PyPI, so the root distribution has to find its siblings."""

import tomllib
from pathlib import Path

from setuptools import setup

ROOT = Path(__file__).resolve().parent
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
SIBLINGS = (ROOT / "default-set.txt").read_text().split()


def requirement(sibling: str) -> str:
    """By path in a clone; by version in an sdist, whose wheel must outlive the clone."""
    folder = ROOT / sibling
    name = f"nudgepf-{folder.name}"
    if (folder / "pyproject.toml").exists():
        return f"{name} @ {folder.as_uri()}"
    return f"{name}=={VERSION}"


setup(install_requires=[requirement(sibling) for sibling in SIBLINGS])
