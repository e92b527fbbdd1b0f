"""`stage`, and the tracing that turns an author's function into a sequence of stages."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import ufl

from nudgepf import Array, NudgepfError
from nudgepf_firedrake import forms
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.chain import Chain
from nudgepf_firedrake.clock import Clock
from nudgepf_firedrake.description import Stage
from nudgepf_firedrake.reads import by_a_new_boundary_condition, data_of, on_read
from nudgepf_firedrake.symbolic import symbols
from nudgepf_firedrake.varying import Varying
from nudgepf_firedrake.vectors import Slot
from nudgepf_firedrake.watch import is_field

_trace: ContextVar["Trace | None"] = ContextVar("trace", default=None)
_time: ContextVar[float] = ContextVar("time", default=0.0)
_KEEP_IT_SYMBOLIC = (
    "builds forms, so `if`, `max`, `int`, `%`, `math` and NumPy cannot follow the time or the "
    "state in it. Write fd.conditional(time > 1, a, b), fd.max_value(a, b) or fd.cos(time), and "
    "give a table of values as one of the `inputs`."
)


def stage(
    space: Any,
    residual: Callable[[Any, Any], Any],
    *,
    boundary: Any = None,
    guess: Any = None,
    linear_solver: Mapping[str, Any] | None = None,
) -> Any:
    """The field `u` in `space` that makes the form `residual(u, test)` zero.

    Inside `step` or a sensor's `reads` it is solved anew for each state, and has gradients. It may
    use `old`, `noise`, `time` and earlier stages. Anywhere else it is solved at once.

    `boundary` and `linear_solver` are as for `SPDE`. Newton's method starts from `guess`, a
    Function in `space`: by default the old state if that is one, and else zero.
    """
    if isinstance(residual, fd.Form) or not callable(residual):
        raise NudgepfError(
            "A stage takes a function that gives its residual, and not a form or an equation, as "
            "in stage(V, lambda u, v: fd.inner(u - old, v) * fd.dx)."
        )
    if trace := _trace.get():
        return trace.solve(Slot(space), residual, boundary, guess, linear_solver or {})
    clock = Clock(0.0, {}, lambda _: {})
    clock.reset(_time.get())
    trace = Trace("A stage", {}, clock)
    with trace.recording():
        field = stage(space, residual, boundary=boundary, guess=guess, linear_solver=linear_solver)
    if Chain(trace.given, trace.stages, clock, trace.varying, []).run([]) is None:
        raise NudgepfError("A stage outside `step` did not converge. Give it a better `guess`.")
    return field


@contextmanager
def at_time(time: float) -> Iterator[None]:
    """The time that the boundary conditions of a stage get, where it is solved at once."""
    token = _time.set(time)
    try:
        yield
    finally:
        _time.reset(token)


class Trace:
    """One call of an author's function: its stages in order, and the parameters that it uses."""

    def __init__(self, where: str, given: Mapping[str, Slot], clock: Clock) -> None:
        self._where, self._clock, self.given = where, clock, list(given.values())
        self.stages: list[Stage] = []
        self.varying = Varying()
        for name, slot in given.items():
            self.varying.add(name, slot.function)
        self.varying.add("`time`", clock.start)
        self.varying.add("`time`", clock.end)
        for name, constant in clock.inputs.items():
            self.varying.add(f"the input {name!r}", constant)
        self.used: dict[int, Any] = {}
        self._refusal: NudgepfError | None = None
        self._unsolved: list[Any] = []
        self._interpolations: dict[Any, Any] = {}

    @property
    def parameters(self) -> list[Any]:
        return [thing for thing in self.used.values() if thing not in self.varying]

    @contextmanager
    def recording(self) -> Iterator[None]:
        token = _trace.set(self)
        try:
            with on_read(self._notice), symbols(self._clock, f"{self._where} {_KEEP_IT_SYMBOLIC}"):
                yield
        finally:
            _trace.reset(token)
            if self._refusal:  # UFL's `float` swallows it
                raise self._refusal

    def solve(
        self,
        unknown: Slot,
        residual: Callable[[Any, Any], Any],
        boundary: Any,
        guess: Any,
        linear_solver: Mapping[str, Any],
        *,
        is_step: bool = False,
    ) -> Any:
        """Add the stage that makes `residual` zero, after any that `residual` itself adds."""
        field, test = unknown.function, fd.TestFunction(unknown.function.function_space())
        self.varying.add("`new`" if is_step else "a stage", field)
        self._unsolved.append(field)
        form = residual(field, test)
        if isinstance(form, fd.Form):
            form = self.resolved(form)
        self._unsolved.pop()
        name = "The SPDE's step" if is_step else f"Stage {len(self.stages) + 1}"
        _check_residual(name, form, test, field, "`new`" if is_step else "its unknown")
        if guess is not None:
            if not is_field(guess) or guess.function_space() != field.function_space():
                raise NudgepfError(f"{name} needs a Function in its own space as its guess.")
            guess = self.resolved(guess)
            self._require_solved(name, guess)
        self._require_solved(name, form)
        self.stages.append(Stage(name, unknown, form, boundary, guess, linear_solver, is_step))
        return field

    def resolved(self, form: Any) -> Any:
        """A form or expression with a stage for each `fd.interpolate` in it."""
        found = {node: self._interpolated(node) for node in forms.interpolations(form)}
        form = self.varying.canonical(ufl.replace(form, found) if found else form)
        self.used |= {id(data_of(thing)): thing for thing in forms.valued(form)}
        return form

    def fingerprint(self) -> Array:
        """The numbers in the forms, whatever their order."""
        residuals = [stage.form for stage in self.stages]
        numbers = set(forms.literals(residuals))
        for thing in forms.valued(residuals):
            if thing not in self.varying:
                numbers |= {float(np.abs(part.dat.data_ro).sum()) for part in thing.subfunctions}
        return np.sort(list(numbers))

    def _interpolated(self, node: Any) -> Any:
        if node not in self._interpolations:
            expression, unknown = self.resolved(node.ufl_operands[0]), Slot(node.function_space())
            name = "An fd.interpolate"
            self._require_solved(name, expression)
            self.varying.add("a stage", unknown.function)
            self.stages.append(Stage(name, unknown, expression, None, None, {}, False))
            self._interpolations[node] = unknown.function
        return self._interpolations[node]

    def _require_solved(self, name: str, form: Any) -> None:
        if forms.depends(form, self._unsolved):
            raise NudgepfError(
                f"{name} uses `new`, or another unknown that is solved for after it. Fields that "
                "depend on each other must be solved for together, in one mixed space."
            )

    def _notice(self, thing: Any, data: Any) -> None:
        if by_a_new_boundary_condition():
            return  # its `Boundary` follows it
        if thing not in self.varying:
            self.used[id(data)] = thing
        else:
            self._refusal = self._refusal or self.varying.frozen(thing, self._where)
            raise self._refusal


def _check_residual(name: str, form: Any, test: Any, field: Any, unknown: str) -> None:
    if not isinstance(form, fd.Form) or form.arguments() != (test,):
        raise NudgepfError(
            f"{name} must return a residual: a sum of integrals, each linear in `test`, "
            "like (new - old) * test * fd.dx + ..., with no `== 0` and no TrialFunction."
        )
    if not forms.depends(form, [field]):
        raise NudgepfError(f"{name} does not involve {unknown}, so it cannot determine it.")
