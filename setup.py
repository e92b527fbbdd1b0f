"""Nothing is on PyPI, so the root distribution has to find its siblings."""

from pathlib import Path

from setuptools import setup

VERSION = "0.1.0"
SIBLINGS = [
    "core",
    "plugins/models/linear-sde",
    "plugins/models/sks",
    "plugins/models/lorenz",
    "plugins/filters/bootstrap",
    "plugins/filters/temper-jitter",
    "plugins/filters/nudge",
    "plugins/filters/guided",
    "plugins/filters/etkf",
    "plugins/optimisers/lbfgs",
    "plugins/optimisers/gauss-newton",
    "plugins/optimisers/scipy",
    "plugins/resamplers/resampling",
]


def requirement(sibling: str) -> str:
    """By path in a clone; by version in an sdist, whose wheel must outlive the clone."""
    folder = Path(__file__).resolve().parent / sibling
    name = f"nudgepf-{folder.name}"
    if (folder / "pyproject.toml").exists():
        return f"{name} @ {folder.as_uri()}"
    return f"{name}=={VERSION}"


setup(install_requires=[requirement(sibling) for sibling in SIBLINGS])
