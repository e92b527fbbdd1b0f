"""Writing a model's package, ready to install."""

import keyword
import re
import sys
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from string import Template

from nudgepf import __version__
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import KINDS, Registry

_TEMPLATES = Path(__file__).parent / "templates"
_PLACES = {
    "README.md": "README.md",
    "pyproject.toml": "pyproject.toml",
    "entry.py": "src/$package/__init__.py",
    "model.py": "src/$package/model.py",
    "preset.toml": "src/$package/presets/$preset.toml",
    "test.py": "tests/test_$package.py",
}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_NEEDED_LATER = {"firedrake", "nudgepf_firedrake", "jax", "nudgepf_jax", "pytest", "setuptools"}


def write_package(name: str, parent: Path, form: str) -> Path:
    """Write the package for a model called `name` in a new folder, and return that folder."""
    folder = parent / name
    _check_spelling(name)
    words = _words(name, form)
    try:
        if folder.exists() or folder.is_symlink():
            raise NudgepfError(f"{folder} already exists. Choose another name, or move it away.")
        _check_unclaimed(name)
        for template, place in _PLACES.items():
            path = folder / Template(place).substitute(words)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(_template(form, template).substitute(words), encoding="utf-8")
    except OSError as error:
        raise NudgepfError(f"Cannot write {folder}: {error.strerror}.") from error
    return folder


def preset_of(name: str) -> str:
    return f"{name}-demo"


def _words(name: str, form: str) -> dict[str, object]:
    """What the templates' placeholders stand for."""
    title = "".join(word[0].upper() + word[1:] for word in re.split("[-_]", name))
    in_numpy = form == "numpy"
    return {
        "name": name,
        "package": name.replace("-", "_"),
        "preset": preset_of(name),
        "Name": title,
        "factory": f"{title}Model" if in_numpy else "describe",
        "version": __version__,
        "requirement": "numpy>=2.0" if in_numpy else f"nudgepf-{form}>={__version__}",
        "particles": 20 if form == "firedrake" else 200,
        "windows": 4 if form == "firedrake" else 20,
    }


def _template(form: str, name: str) -> Template:
    path = _TEMPLATES / form / f"{name}.tmpl"
    if not path.exists():
        path = _TEMPLATES / "common" / path.name
    return Template(path.read_text(encoding="utf-8"))


def _check_spelling(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise NudgepfError(
            f"{name!r} is not a valid package name. Start with a letter, and use letters and "
            "digits with single hyphens or underscores between them, as in 'my-model'."
        )
    if keyword.iskeyword(name):
        raise NudgepfError(f"'{name}' is a Python keyword, not a valid package name. Take another.")


def _check_unclaimed(name: str) -> None:
    package, registry = name.replace("-", "_"), Registry()
    for kind in KINDS:
        for offer in registry.offers(kind):
            if offer.item.name == (preset_of(name) if kind == "preset" else name):
                raise NudgepfError(
                    f"{offer.distribution} already provides the {kind} '{offer.item.name}'. "
                    f"Choose another name, such as 'my-{name}'."
                )
    known = package in {*sys.stdlib_module_names, *sys.modules, *_NEEDED_LATER}
    # pip would replace a distribution of the same name, whatever its modules are called.
    if known or find_spec(package) or any(distributions(name=name)):
        raise NudgepfError(
            f"A package called '{name}' would hide or replace another of that name. "
            f"Choose another name, such as 'my-{name}'."
        )
