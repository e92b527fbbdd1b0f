"""Reading each data file once, for the many runs of a comparison or a fit."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from nudgepf.parameters import Parameters
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.readers import SeriesOptions

Content = TypeVar("Content")


class FileCache:
    def __init__(self) -> None:
        self._contents: dict[str, Any] = {}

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
            self._contents[key] = reader(path, options, registry=registry, **arguments)
        return self._contents[key]
