"""What a plugin hands to the core: components and presets."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nudgepf.parameters import Parameters


@dataclass(frozen=True)
class Component:
    """A named part, such as a model or a filter.

    `factory` takes the validated parameters and returns the part. Give it as
    `"package.module:name"` to put off heavy imports until the part is used. A model's
    factory that also takes `comm` is given the mpi4py communicator of the ranks that share
    each particle, or None when MPI is not in use.
    """

    name: str
    summary: str
    factory: str | Callable[..., Any]
    parameters: type[Parameters] = Parameters


@dataclass(frozen=True)
class Preset:
    """An experiment file that a plugin ships, to be run by name."""

    name: str
    summary: str
    path: Path
