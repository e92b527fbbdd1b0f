"""Where the spin-up begins."""

from typing import Any

import numpy as np

from nudgepf import Array
from nudgepf_firedrake import forms
from nudgepf_firedrake.boundary import Boundary
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.reads import data_of, on_read
from nudgepf_firedrake.stages import at_time
from nudgepf_firedrake.vectors import Slot, interpolated
from nudgepf_firedrake.watch import Watch


class Start:
    """Unlike `step`, a `start` that is a function is called for each particle."""

    def __init__(self, spde: SPDE, clock: Clock, boundary: Boundary) -> None:
        self._spde, self._clock, self.boundary = spde, clock, boundary
        self._drawn, self._time = Slot(spde.noise_space), -spde.spin_up * clock.dt
        self.is_random = callable(spde.start) and not hasattr(spde.start, "ufl_shape")
        read: dict[int, Any] = {}
        clock.reset(self._time)
        with on_read(lambda thing, data: read.update({id(data): thing})):
            expression = self._expression()
        self.typical = self._entries(expression)
        self.used = [*read.values(), *forms.valued(expression)]
        own = {id(data_of(thing)) for thing in [*clock.constants, self._drawn.function]}
        self._parameters = [thing for thing in self.used if id(data_of(thing)) not in own]
        self.watch = Watch(self._parameters, spde.space.comm)

    def entries(self, noise: Array | None = None) -> Array:
        """The start for one draw of the noise."""
        self._clock.set(self._time, self._time)
        if noise is not None:
            self._drawn.write(noise)
        entries = self._entries(self._expression())
        # A function may work in Functions that it keeps, which is no change of a parameter.
        self.watch = Watch(self._parameters, self._spde.space.comm)
        return entries

    def _expression(self) -> Any:
        with at_time(self._time):
            return self._spde.start(self._drawn.function) if self.is_random else self._spde.start

    def _entries(self, expression: Any) -> Array:
        space = self._spde.space
        if expression is None:
            return self.boundary.impose(np.zeros(Slot(space).size))
        return self.boundary.impose(interpolated(expression, space, "start"))
