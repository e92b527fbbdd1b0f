"""One time step and its adjoint, on vectors of the entries that this rank owns."""

import math
from collections.abc import Collection

import numpy as np

from nudgepf import Array, NudgepfError
from nudgepf_firedrake.boundary import Boundary
from nudgepf_firedrake.chain import Chain
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import SPDE
from nudgepf_firedrake.stages import Trace
from nudgepf_firedrake.start import Start
from nudgepf_firedrake.vectors import Slot, norm
from nudgepf_firedrake.watch import Watch

OLD, NOISE = 0, 1  # the fields that a step is given


class Stepper:
    """An SPDE's step, at the values that its parameters have now."""

    def __init__(self, spde: SPDE, clock: Clock) -> None:
        self.dt, self._clock, self._comm = clock.dt, clock, spde.space.comm
        clock.reset()
        trace = _traced(spde, clock)
        _require_repeatable(trace, spde, clock)
        self.start = Start(spde, clock, Boundary(spde.space, spde.boundary, clock, trace.varying))
        typical = [self.start.typical, np.zeros(trace.given[NOISE].size)]
        clock.reset()
        self._chain = Chain(trace.given, trace.stages, clock, trace.varying, typical)
        self.takes_noise = len(self._chain.slots) - 1 in self._chain.reached_from([NOISE])
        self.watch = Watch(trace.parameters, self._comm)
        self._boundaries = [self.start.boundary, *self._chain.boundaries]
        followed = [constant for boundary in self._boundaries for constant in boundary.follows]
        _require_used(clock, [*trace.used.values(), *self.start.used, *followed])

    def refresh_boundaries(self) -> None:
        for boundary in self._boundaries:
            boundary.refresh()

    def step(self, old: Array, noise: Array, time: float) -> list[Array]:
        """The fields of a step from `time`. The last is the new state: NaN if a solve fails."""
        if math.isfinite(norm(self._comm, old)):
            self._clock.set(time, time + self.dt)
            if fields := self._chain.run([old, noise]):
                return fields
        return [np.full_like(old, np.nan)]

    def pull_back(
        self, fields: list[Array], time: float, cotangents: Array, wanted: Collection[int]
    ) -> dict[int, Array]:
        """From the new state's cotangents to those of the old state or the noise, or both."""
        self._clock.set(time, time + self.dt)
        return self._chain.pull_back(fields, {len(fields) - 1: cotangents}, wanted)


def _traced(spde: SPDE, clock: Clock) -> Trace:
    new, old, noise = Slot(spde.space), Slot(spde.space), Slot(spde.noise_space)
    trace = Trace("The SPDE's step", {"`old`": old, "`noise`": noise}, clock)
    with trace.recording():
        trace.solve(
            new,
            lambda new, test: spde.step(new, old.function, noise.function, test, clock.start),
            spde.boundary,
            None,
            spde.linear_solver,
            is_step=True,
        )
    return trace


def _require_repeatable(trace: Trace, spde: SPDE, clock: Clock) -> None:
    """A `step` that counts its calls, or draws random numbers, expects to be called each step."""
    first = trace.fingerprint()
    second = _traced(spde, clock).fingerprint()
    # Loosely, since `step` may solve for a fixed field, starting from its last answer.
    close = np.isclose(first[:, None], second, rtol=1e-6, atol=1e-300, equal_nan=True)
    if spde.space.comm.allreduce(not (close.any(axis=0).all() and close.any(axis=1).all())):
        raise NudgepfError(
            "The SPDE's step gives another form each time that it is called, but it is not called "
            "for each step. Take the time from `time` and all random numbers from `noise`, and "
            "make any fixed random field outside `step`."
        )


def _require_used(clock: Clock, used: list[object]) -> None:
    for name, constant in clock.inputs.items():
        if not any(thing is constant for thing in used):
            raise NudgepfError(
                f"The input {name!r} has no effect. Put its Constant itself in a form or a "
                "boundary value: a number or Function made from it beforehand stays as it was."
            )
