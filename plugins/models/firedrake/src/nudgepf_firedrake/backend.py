"""The one import of Firedrake."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from nudgepf import NudgepfError


def _import_firedrake() -> Any:
    if find_spec("firedrake") is None:
        raise NudgepfError(
            "This model needs Firedrake, which is not installed here. In a clone of nudgepf, run "
            "`make firedrake` to set it up in .venv-firedrake; see docs/firedrake-models.md."
        )
    # PETSc would take the program's arguments for its own options. PETSC_OPTIONS still works.
    arguments, sys.argv = sys.argv, sys.argv[:1]
    # Firedrake runs on one thread in any case, and warns unless the environment says so.
    unset = "OMP_NUM_THREADS" not in os.environ
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        return import_module("firedrake")
    finally:
        sys.argv = arguments
        if unset:
            del os.environ["OMP_NUM_THREADS"]


fd = _import_firedrake()
