"""Dirichlet conditions, as the entries that they pin and the values there."""

from functools import lru_cache
from typing import Any

import numpy as np
from ufl.classes import Expr

from nudgepf import Array, Indices, NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.reads import by_a_new_boundary_condition, on_read
from nudgepf_firedrake.symbolic import symbols
from nudgepf_firedrake.varying import Varying
from nudgepf_firedrake.vectors import Slot
from nudgepf_firedrake.watch import Watch, is_field

_TAKE_ITS_VALUE = (
    "A boundary's `time` is a Constant, and so are the inputs. For `if`, `max`, `int`, `%` or "
    "NumPy, take the value first, as float(time)."
)


class Boundary:
    """`conditions` is a list of `DirichletBC`, or a function from the time to one.

    A function that reads a value itself, as `math.cos(time)` does, is called for each new time.
    """

    def __init__(self, space: Any, conditions: Any, clock: Clock, varying: Varying) -> None:
        self._given, self._clock, self._varying = conditions, clock, varying
        self._slot, self._comm = Slot(space), space.comm
        self.follows: set[Any] = set()
        """Those of the clock's Constants that the values depend on."""
        self._read: dict[int, Any] = {}
        self._call_again = False
        self._conditions, self.pinned = self._call()
        self._values = lru_cache(maxsize=256)(self._evaluate)  # all particles meet the same times
        self._evaluate(())

    @property
    def parameters(self) -> list[Any]:
        return list(self._read.values())

    def impose(self, state: Array) -> Array:
        """A copy of the state, with the values at the clock's time."""
        state = state.copy()
        if self._conditions:
            state[self.pinned] = self._values(self._clock.now if self.follows else ())
        return state

    def refresh(self) -> None:
        """Forget the values if a parameter of theirs has changed."""
        replaced = list(map(id, self._expressions())) != list(map(id, self._held))
        if replaced or self._watch.changed():
            self._values.cache_clear()
            self._call_anew()

    def _call(self) -> tuple[list[Any], Indices]:
        self._read = {}
        with on_read(self._notice_in_call), symbols(self._clock, _TAKE_ITS_VALUE):
            given = self._given(self._clock.end) if callable(self._given) else self._given
        given = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        self._slot.zero()
        for condition in given:
            if not isinstance(condition, fd.DirichletBC):
                raise NudgepfError("The SPDE's boundary must return a list of DirichletBC.")
            try:
                condition.set(self._slot.function, 1.0)
            except RuntimeError as error:
                raise NudgepfError("A DirichletBC is not on the space that it bounds.") from error
        return given, np.flatnonzero(self._slot.read())

    def _call_anew(self) -> None:
        self._conditions, pinned = self._call()
        if self._comm.allreduce(not np.array_equal(pinned, self.pinned)):
            raise NudgepfError(
                "The SPDE's boundary must pin the same places at all times. Impose a condition "
                "that comes and goes in the form, by a penalty term times an fd.conditional."
            )

    def _evaluate(self, _now: tuple[float, ...]) -> Array:
        if self._call_again:
            self._call_anew()
        with on_read(self._notice):
            for condition in self._conditions:
                condition.apply(self._slot.function)
        self._watch, self._held = Watch(self._read.values(), self._comm), self._expressions()
        return self._slot.read()[self.pinned]

    def _notice(self, thing: Any, data: Any) -> None:
        if thing not in self._varying:
            self._read[id(data)] = thing
        elif is_field(thing):
            raise NudgepfError(
                "A DirichletBC cannot take its value from the state, the noise or a stage. "
                "Impose such a condition in the form, by a penalty or by Nitsche's method."
            )
        else:
            self.follows.add(thing)

    def _notice_in_call(self, thing: Any, data: Any) -> None:
        self._notice(thing, data)
        self._call_again |= thing in self._varying and not by_a_new_boundary_condition()

    def _expressions(self) -> list[Any]:
        """What the conditions hold, which `set_value` replaces."""
        held = (value for condition in self._conditions for value in vars(condition).values())
        return [value for value in held if isinstance(value, Expr)]
