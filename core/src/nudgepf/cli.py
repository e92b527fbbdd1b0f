"""The door to the `nudgepf` command, which the workbench holds."""

import sys
from typing import Any

from nudgepf.workbench import WorkbenchMissing, workbench_module


def __getattr__(name: str) -> Any:
    if name != "main":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    try:
        return workbench_module("cli", "The nudgepf command").main
    except WorkbenchMissing as error:
        message = f"Error: {error}"
        return lambda **_: sys.exit(message)
