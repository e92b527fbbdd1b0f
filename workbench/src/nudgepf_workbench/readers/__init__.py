"""Reading and checking the user's files: readings, truths, ensembles and plain text.

The readers that need NumPy are imported when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nudgepf_workbench.readers.options import FileOptions, SeriesOptions
from nudgepf_workbench.readers.text import read_text

__all__ = ["FileOptions", "Series", "SeriesOptions", "read_series", "read_states", "read_text"]

if TYPE_CHECKING:
    from nudgepf_workbench.readers.series import Series, read_series
    from nudgepf_workbench.readers.states import read_states
else:
    _HOMES = {"Series": "series", "read_series": "series", "read_states": "states"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
