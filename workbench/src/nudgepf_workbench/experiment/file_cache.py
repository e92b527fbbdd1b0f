"""Reading each data file once, for the many runs of a comparison or a fit."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from nudgepf.errors import NudgepfWarning
from nudgepf.parameters import Parameters
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers import SeriesOptions

Content = TypeVar("Content")
SET_UP = "set-up"
"""The kind of a warning about the files or the settings, which bears on every window."""


class FileCache:
    def __init__(self) -> None:
        self._contents: dict[str, tuple[Any, list[str]]] = {}
        self._said: set[str] = set()

    def read(
        self,
        reader: Callable[..., Content],
        path: Path,
        options: Parameters,
        registry: Registry,
        **arguments: Any,
    ) -> Content:
        """Callers must leave what they get unchanged."""
        how = [(key, value) for key, value in options if key in SeriesOptions.model_fields]
        key = repr((reader.__name__, path, how, arguments))
        if key not in self._contents:
            with _held_back(_warn) as doubts:
                self._contents[key] = reader(path, options, registry=registry, **arguments), doubts
        else:
            for doubt in self._contents[key][1]:
                _warn(doubt)
        return self._contents[key][0]

    @contextmanager
    def noting_doubts(self) -> Iterator[list[str]]:
        """Collect our warnings. Every run gets its own list, but the user hears each only once."""

        def say(doubt: str) -> None:
            if doubt not in self._said:
                self._said.add(doubt)
                _warn(doubt)

        with _held_back(say) as doubts:
            yield doubts


@contextmanager
def _held_back(say: Callable[[str], None]) -> Iterator[list[str]]:
    """The list is filled at the end, whatever the user's filters of warnings let through."""
    doubts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", NudgepfWarning)
            yield doubts
    finally:
        for each in caught:
            if not issubclass(each.category, NudgepfWarning):
                warnings.showwarning(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in doubts:
                doubts.append(str(each.message))
                say(doubts[-1])


def _warn(doubt: str) -> None:
    warnings.warn(NudgepfWarning(doubt, kind=SET_UP), stacklevel=2)
