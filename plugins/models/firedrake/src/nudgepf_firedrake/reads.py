"""Notice when the values of Constants and Functions are read.

A form only names them. Whatever needs their numbers, from `float` to `fd.solve`, asks for `dat`.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from nudgepf_firedrake.backend import fd

Listener = Callable[[Any, Any], None]
_listeners: list[Listener] = []
# UFL sorts the terms of a sum by their text, and a Function's parts only share its data.
_HARMLESS = {"__repr__", "__str__", "subfunctions"}
_LIBRARIES = {"firedrake", "ufl", "pyop2", "pyadjoint", "tsfc", "numpy", "petsc4py", __package__}


@contextmanager
def on_read(listener: Listener) -> Iterator[None]:
    """Within this block, call `listener(thing, its_dat)` at each read.

    The thing is a Constant, or the `topological` part of a Function.
    """
    if not _listeners:
        fd.Constant.dat = fd.CoordinatelessFunction.dat = property(_get, _set)
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()
        if not _listeners:
            del fd.Constant.dat, fd.CoordinatelessFunction.dat


def data_of(thing: Any) -> Any:
    """A Constant's or Function's `dat`, unnoticed."""
    return vars(getattr(thing, "topological", thing))["dat"]


def by_a_new_boundary_condition() -> bool:
    """Whether a `DirichletBC` is being made. It reads again each time that it is applied."""
    makers = (frame for frame in _callers() if frame.f_code.co_name == "__init__")
    return any(isinstance(frame.f_locals.get("self"), fd.DirichletBC) for frame in makers)


def authors_line() -> str:
    """Where the author's own code asked for the read."""
    frame = next(filter(_is_authors, _callers()), None)
    return f" ({frame.f_code.co_filename}, line {frame.f_lineno})" if frame else ""


def compared_by_the_author() -> bool:
    """Whether the `==` or `!=` that is being worked out is the author's own, and not UFL's."""
    outside = (frame for frame in _callers() if frame.f_globals.get("__package__") != __package__)
    caller = next(outside)
    return _is_authors(next(outside) if caller.f_code.co_name == "_ne" else caller)


def _is_authors(frame: FrameType) -> bool:
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    generated = frame.f_code.co_filename.startswith("<decorator-gen")
    return not (generated or package in _LIBRARIES or package in sys.stdlib_module_names)


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _get(thing: Any) -> Any:
    data, callers = data_of(thing), _callers()
    next(callers)
    if next(callers).f_code.co_name not in _HARMLESS:
        for listener in _listeners:
            listener(thing, data)
    return data


def _set(thing: Any, data: Any) -> None:
    vars(thing)["dat"] = data
