"""A few steps at the outset, to learn what else a step writes to, and that it remembers nothing."""

from typing import Any

from nudgepf import Array, NudgepfError
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.loop import dataflow
from nudgepf_firedrake.loop.body import Body
from nudgepf_firedrake.loop.parameters import StepParameters, name_of
from nudgepf_firedrake.loop.step_tape import is_function, taped_step
from nudgepf_firedrake.loop.values import Values
from nudgepf_firedrake.reads import data_of, on_read
from nudgepf_firedrake.vectors import norm

_OTHER_GUESS = 1e-3  # of a step's change: more than a loose solver makes of another initial guess
_SAME_GUESS = 1e-6  # room for a preconditioner that is kept from one solve to the next


def rehearse(body: Body, start: Array, noise: Array, time: float, dt: float) -> StepParameters:
    """Take two steps with `noise`, and the first again. From then on `body` resets what it must."""
    read: dict[int, Any] = {}
    with on_read(lambda thing, data: read.update({id(data): thing})):
        first, _, in_forms = _taped(body, start, noise[0], time)
    read |= {id(data_of(thing)): thing for thing in in_forms}
    middle = body.state.read()

    def trial() -> Array:
        return body.advance(start, noise[0], time)

    def differ(one: Array, other: Array) -> bool:
        return _exceeds(body, one - other, _SAME_GUESS * (middle - start))

    parameters = StepParameters(read.values(), body.comm, trial, differ)
    after_first = parameters.snapshot()
    numbers = [(held, Values([held]).read()) for held in first if _is_number(held)]

    second, needed, _ = _taped(body, middle, noise[1], time + dt)
    parameters.forget_changed(after_first)
    scratch = dataflow.within(second, first)  # the rest are made anew in each step
    if carried := dataflow.within(scratch, needed):
        raise NudgepfError(_carried_over(carried[0]))
    body.reset_from_now(scratch, _copies_of_the_state(body, scratch, middle))

    end = trial()
    for held, before in numbers:
        if _exceeds(body, Values([held]).read() - before, _OTHER_GUESS * before):
            raise NudgepfError(_carried_over(held))
    if differ(trial(), end) or _exceeds(body, end - middle, _OTHER_GUESS * (middle - start)):
        raise NudgepfError(
            "The Loop's step gives two results for one state, noise and time. List in `state` "
            "every function that it carries over. Keep no time or count in Python: give a "
            "Constant as `time`. Draw no random numbers: take them from `noise`. If it is none "
            "of these, tighten the solvers' tolerances."
        )
    return parameters


def _taped(body: Body, state: Array, noise: Array, time: float) -> tuple[list[Any], ...]:
    """Take a step. Gives what it changed beside what it was given, and needed, and has in forms."""
    body.load(state, noise, time)
    try:
        with taped_step(body) as tape:
            written, needed = dataflow.written(tape), dataflow.needed(tape)
            in_forms = dataflow.in_forms(tape)
    except fd.ConvergenceError:
        raise NudgepfError(_DIVERGES) from None
    except Exception as error:
        body.load(state, noise, time)
        body.step()  # if the fault is the step's own, its author needs to see that
        raise NudgepfError(
            f"The Loop's step runs, but pyadjoint cannot tape it ({type(error).__name__}: "
            f"{error}). Assign a Constant a plain number, as in t.assign(float(t + dt)). For a "
            "Projector or a LinearSolver write a LinearVariationalSolver. Put what has no adjoint "
            "under `with pyadjoint.stop_annotating():`."
        ) from error
    end = body.state.read()
    if not body.is_finite(end):
        raise NudgepfError(_DIVERGES)
    if not dataflow.within(body.state.holders, written) and norm(body.comm, end - state) == 0:
        raise NudgepfError(
            "The Loop's step does not change its `state`. End the step by putting the result "
            "there, as in u_old.assign(u_new)."
        )
    return dataflow.without(written, body.given), needed, in_forms


_DIVERGES = (
    "The Loop's step fails at the very start, with ordinary noise. Give `state` its initial "
    "values before returning the Loop, and check dt and the size of the noise."
)


def _copies_of_the_state(body: Body, scratch: list[Any], before: Array) -> list[tuple[Any, Any]]:
    """Pairs such as `u_new` and `u_old`. Keeping them equal gives Newton the loop's own guess."""
    if norm(body.comm, body.state.read() - before) == 0:
        return []
    return [
        (copy, original)
        for copy in filter(is_function, scratch)
        for original in body.state.holders
        if copy.function_space().ufl_element() == original.ufl_element()
        and copy.function_space().mesh() == original.function_space().mesh()
        and norm(body.comm, Values([copy]).read() - Values([original]).read()) == 0
    ]


def _is_number(holder: Any) -> bool:
    """A clock or a count is advanced through `float`, which hides it from the tape."""
    return not is_function(holder) or holder.function_space().ufl_element().family() == "Real"


def _exceeds(body: Body, values: Array, limit: Array) -> bool:
    return not norm(body.comm, values) <= norm(body.comm, limit)


def _carried_over(holder: Any) -> str:
    remedy = (
        "If it is the time, give it as the Loop's `time`; if not, work it out afresh in each step."
        if _is_number(holder)
        else "List it in `state`, or work it out from the state at the start of the step."
    )
    return (
        f"The Loop's step reads what the step before left in '{name_of(holder)}', so particles "
        f"would mix. {remedy} (To see which that is, make each Function and Constant with a name=.)"
    )
