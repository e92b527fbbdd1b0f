"""Reading and checking the user's files: readings, truths, inputs, ensembles and plain text.

A reader plugin finds a format's columns. What they mean is worked out here, alike for all formats.
The parts that need NumPy are imported when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nudgepf_workbench.readers.options import FileOptions, InputOptions, SeriesOptions
from nudgepf_workbench.readers.text import read_text

__all__ = [
    "FileOptions",
    "InputOptions",
    "InputSeries",
    "Series",
    "SeriesOptions",
    "read_inputs",
    "read_series",
    "read_states",
    "read_text",
]

if TYPE_CHECKING:
    from nudgepf_workbench.readers.inputs import InputSeries, read_inputs
    from nudgepf_workbench.readers.series import Series, read_series
    from nudgepf_workbench.readers.states import read_states
else:
    _HOMES = {"Series": "series", "read_series": "series", "read_states": "states"}
    _HOMES |= {"InputSeries": "inputs", "read_inputs": "inputs"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
