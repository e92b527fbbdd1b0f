"""The states that an ensemble starts from."""

from pathlib import Path

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError
from nudgepf.readers.options import FileOptions
from nudgepf.readers.text import read_text


def read_states(path: Path, options: FileOptions, *, width: int) -> Array:
    """Read a clean CSV file with a header."""
    states = np.loadtxt(read_text(path, options.encoding).splitlines()[1:], delimiter=",", ndmin=2)
    if states.shape[1] != width:
        raise NudgepfError(f"{path} has {states.shape[1]} columns, not {width}.")
    return states
