"""The body of a loop as a pure function of state, noise and time."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.loop.description import Loop
from nudgepf_firedrake.loop.values import Values
from nudgepf_firedrake.vectors import norm


class Body:
    """Before each step, puts in place everything that the step could read."""

    def __init__(self, loop: Loop) -> None:
        self.state, self.noise = Values(listed(loop.state)), Values(listed(loop.noise))
        self.comm = self.state.holders[0].function_space().comm
        self.step, self._time, self._inputs = loop.step, Values(listed(loop.time)), loop.inputs
        self.given = [*self.state.holders, *self.noise.holders, *self._time.holders]
        self.reset_from_now([], [])

    def reset_from_now(self, scratch: Iterable[Any], copies: Iterable[tuple[Any, Any]]) -> None:
        """Each step will find `scratch` as it is now, and each (copy, original) equal."""
        self.scratch = Values([*scratch, *self._inputs.values()])
        self._usual = self.scratch.read()
        self._copies = [(Values([copy]), Values([original])) for copy, original in copies]

    def load(self, state: Array, noise: Array, time: float, /, **inputs: float) -> None:
        """An input that is not given has the value that it was built with."""
        self.scratch.write(self._usual)
        self.state.write(state)
        self.noise.write(noise)
        self._time.write(np.full(self._time.size, time))
        for copy, original in self._copies:
            copy.write(original.read())
        for name, value in inputs.items():
            self._inputs[name].assign(value)

    def advance(self, state: Array, noise: Array, time: float, /, **inputs: float) -> Array:
        """The state after a step from `time`; NaN on every rank if the step fails on any."""
        if self.is_finite(state):
            self.load(state, noise, time, **inputs)
            try:
                self.step()
            except fd.ConvergenceError:
                return np.full_like(state, np.nan)
            state = self.state.read()
            if self.is_finite(state):
                return state
        return np.full_like(state, np.nan)

    def is_finite(self, values: Array) -> bool:
        return bool(np.isfinite(norm(self.comm, values)))


def listed(holders: Any) -> list[Any]:
    if holders is None:
        return []
    return list(holders) if isinstance(holders, list | tuple) else [holders]
