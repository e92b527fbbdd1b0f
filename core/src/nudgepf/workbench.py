"""Reaching the workbench, which is a distribution of its own and may not be installed."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from nudgepf.errors import NudgepfError

_PACKAGE = "nudgepf_workbench"


class WorkbenchMissing(NudgepfError, ImportError):
    """Only the core is installed."""


def workbench_is_installed() -> bool:
    return find_spec(_PACKAGE) is not None


def workbench_module(name: str, wanted_for: str) -> ModuleType:
    if not workbench_is_installed():
        raise WorkbenchMissing(
            f"{wanted_for} comes with nudgepf-workbench, which is not installed. In a clone of "
            "nudgepf, run `make dist`, then `pip install --find-links dist nudgepf-workbench`."
        )
    return import_module(f"{_PACKAGE}.{name}")
