"""One step on a tape of Firedrake's own blocks, and the way back over it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from firedrake.adjoint import get_solve_blocks
from pyadjoint import Control, Tape, continue_annotation, set_working_tape, stop_annotating

from nudgepf import Array
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.loop.body import Body
from nudgepf_firedrake.loop.values import Values

# An adjoint solver starts from its last answer, which may be another particle's, or NaN.
_ADJOINT_GUESSES: WeakValueDictionary[int, Any] = WeakValueDictionary()


class StepTape(Tape):  # type: ignore[misc]
    """Also keeps, for each block, the constants as they were: forms do not tape them."""

    def __init__(self, body: Body) -> None:
        super().__init__()
        self._body = body
        changing = [*body.given, *body.scratch.holders]
        self._constants = Values(held for held in changing if isinstance(held, fd.Constant))
        self._constants_at: list[Array] = []
        self.solves: list[Any] = []

    def add_block(self, block: Any) -> Any:
        self._constants_at.append(self._constants.read())
        return super().add_block(block)

    def record(self) -> None:
        """Take a step from what the body holds."""
        state, noise = self._body.state.holders, self._body.noise.holders
        self._starts, self._noises = ([Control(held) for held in each] for each in (state, noise))
        # The adjoint's solvers write to the author's functions, so the tape needs its own copies.
        for function in (*state, *noise):
            function.block_variable.save_output()
        with set_working_tape(self), stop_annotating():
            continue_annotation()  # until the end of the `with`, which restores the setting
            self._body.step()
            self.solves = get_solve_blocks()
        self.ends = [function.block_variable for function in state]
        for block in self.get_blocks():
            for variable in block.get_outputs():
                if variable is variable.output.block_variable and is_function(variable.output):
                    variable.save_output(overwrite=False)
        for block in self.solves:
            block.adj_cb = _noting_the_guess(block.adj_cb)

    def pull_back(self, cotangent: Array, to_state: bool) -> tuple[Array, Array]:
        """From a cotangent of the step's end to those of its start (if wanted) and its noise."""
        for guess in list(_ADJOINT_GUESSES.values()):
            guess.zero()
        for control in (*self._starts, *self._noises):
            control.adj_value = None
        self.reset_variables()
        seeds = Values(_cofunction(end.output) for end in self.ends)
        seeds.write(cotangent)
        for end, seed in zip(self.ends, seeds.holders, strict=True):
            end.adj_value = seed
        with self.marked_control_dependents(self._noises + self._starts * to_state):
            for block, constants in zip(
                reversed(self.get_blocks()), reversed(self._constants_at), strict=True
            ):
                self._constants.write(constants)
                block.evaluate_adj(markings=True)
        return _derivatives(self._starts), _derivatives(self._noises)

    def forget(self) -> None:
        """Leave no link from the author's objects to this tape, and no value saved on them."""
        for block in self.get_blocks():
            for variable in (*block.get_dependencies(), *block.get_outputs()):
                variable.output.clear_block_variable()
        for holder in (*self._body.given, *self._body.scratch.holders):
            holder.clear_block_variable()


@contextmanager
def taped_step(body: Body) -> Iterator[StepTape]:
    tape = StepTape(body)
    try:
        tape.record()
        yield tape
    finally:
        tape.forget()


def is_function(holder: Any) -> bool:
    return isinstance(holder, fd.Function | fd.Cofunction)


def _noting_the_guess(callback: Any) -> Any:
    def note(solution: Any) -> None:
        _ADJOINT_GUESSES[id(solution)] = solution
        if callback is not None:
            callback(solution)

    return note


def _cofunction(function: Any) -> Any:
    return fd.Cofunction(function.function_space().dual())


def _derivatives(controls: list[Any]) -> Array:
    return np.concatenate(
        [
            Values([_cofunction(c.control) if c.adj_value is None else c.adj_value]).read()
            for c in controls
        ]
    )
