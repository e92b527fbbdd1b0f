"""What the wheels and sdists carry."""

import tarfile
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest

from support.projects import PROJECTS

pytestmark = [pytest.mark.install, pytest.mark.parametrize("project", PROJECTS, ids=str)]


def archive(dist, project, ending):
    (path,) = dist.glob(f"{project.name.replace('-', '_')}-*{ending}")
    return path


def test_the_wheel_holds_every_source_file_and_the_licence(dist, project):
    with zipfile.ZipFile(archive(dist, project, ".whl")) as wheel:
        held = set(wheel.namelist())
    assert any(name.endswith(".dist-info/licenses/LICENSE") for name in held)
    if project.package is None:
        return
    sources = {
        path.relative_to(project.package.parent)
        for path in project.package.rglob("*")
        if path.is_file() and path.suffix not in (".pyc", ".so")
    }
    assert Path(project.package.name, "py.typed") in sources
    assert sources <= set(map(Path, held))  # presets and templates among them


def test_the_metadata_is_whole_and_names_no_path(dist, project):
    with zipfile.ZipFile(archive(dist, project, ".whl")) as wheel:
        (name,) = (name for name in wheel.namelist() if name.endswith("/METADATA"))
        in_wheel = wheel.read(name)
    with tarfile.open(path := archive(dist, project, ".tar.gz")) as sdist:
        in_sdist = sdist.extractfile(f"{path.name.removesuffix('.tar.gz')}/PKG-INFO").read()
    for metadata in map(message_from_bytes, (in_wheel, in_sdist)):
        assert metadata["License-Expression"] == "MIT"
        assert metadata["Summary"] and metadata["Requires-Python"]
        assert "Typing :: Typed" in metadata.get_all("Classifier")
        assert not any("file:" in text for text in metadata.get_all("Requires-Dist"))
