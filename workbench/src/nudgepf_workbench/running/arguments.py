"""Refusing an argument of the wrong type, before it fails somewhere that says nothing of it."""

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry


def _is_path(value: Any) -> bool:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(path, str) and "\0" not in path


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) >= 1


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, bytes)


def _optional(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: value is None or test(value)


_FLAG = _optional(lambda value: isinstance(value, Integral | np.bool_)), "True or False"
_EXPECTED: dict[str, tuple[Callable[[Any], bool], str]] = {
    "experiment": (
        lambda value: _is_path(value) or _is_table(value),
        "the path of a TOML file, a preset's name, or a dictionary of sections",
    ),
    "filters": (_is_list, 'a list of names, such as ["bootstrap", "nudge:sigma=0.1"]'),
    "settings": (_optional(_is_table), 'a dictionary such as {"ensemble.size": 300}'),
    "seeds": (_is_count, "the number of repeats: a whole number, at least 1"),
    "out": (_optional(_is_path), "the path of a folder"),
    "resume": _FLAG,
    "overwrite": _FLAG,
    "accept_model_change": _FLAG,
    "comm": (_optional(lambda value: hasattr(value, "Dup")), "an mpi4py communicator"),
    "ranks_per_particle": (_is_count, "a whole number, at least 1"),
    "processes": (_optional(_is_count), "a whole number, at least 1"),
    "on_window": (_optional(callable), "a function that takes an Analysis"),
    "registry": (_optional(lambda value: isinstance(value, Registry)), "a nudgepf.Registry"),
}


def check_types(**arguments: Any) -> None:
    """Each argument goes by the name that it has in `run` and `compare`."""
    for name, value in arguments.items():
        fits, expected = _EXPECTED[name]
        if not fits(value):
            raise NudgepfError(f"`{name}` is {reprlib.repr(value)}. Give {expected}.")
