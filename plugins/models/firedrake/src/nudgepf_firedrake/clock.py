"""The Constants that follow a step's time."""

from collections.abc import Callable, Mapping
from typing import Any

from nudgepf import NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.vectors import view_of


class Clock:
    """The times of a step's start and end, and the inputs, which hold from its start."""

    def __init__(
        self, dt: float, inputs: Mapping[str, Any], look_up: Callable[[float], Mapping[str, float]]
    ) -> None:
        if not isinstance(inputs, Mapping) or not all(
            isinstance(constant, fd.Constant) and constant.ufl_shape == ()
            for constant in inputs.values()
        ):
            raise NudgepfError(
                "The SPDE's inputs must give each series a scalar Constant of its own, as in "
                "inputs={'rain': rain}, where rain = fd.Constant(0)."
            )
        if len(set(inputs.values())) < len(inputs):
            raise NudgepfError("Two of the SPDE's inputs share a Constant. Give each its own.")
        self.dt, self.inputs, self._look_up = dt, dict(inputs), look_up
        self.start, self.end = fd.Constant(0.0, name="start"), fd.Constant(0.0, name="end")
        self.constants = [self.start, self.end, *inputs.values()]
        self._views = [view_of(constant) for constant in self.constants]
        self.now: tuple[float, ...] = tuple(float(constant) for constant in self.constants)
        self._declared = self.now[2:]

    def set(self, start: float, end: float) -> None:
        row = self._look_up(start) if self.inputs else {}
        self._write(start, end, *(row[name] for name in self.inputs))

    def reset(self, time: float = 0.0) -> None:
        """Give the inputs the values that they were declared with: a run supplies them later."""
        self._write(time, time, *self._declared)

    def _write(self, *values: float) -> None:
        self.now = values
        for view, value in zip(self._views, values, strict=True):
            view()[:] = value
