"""A window on a pyadjoint tape, recorded once and replayed for every particle.

The blocks are our own. Firedrake's rebuild their forms and solvers on every sweep and carry
one cotangent; these reuse the stepper's, and carry a stack of them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyadjoint import Block, Control, OverloadedType, compute_derivative, set_working_tape

from nudgepf import Array
from nudgepf_firedrake.sensors import Sensors
from nudgepf_firedrake.stepper import NOISE, OLD, Stepper


class _Variable(OverloadedType):  # type: ignore[misc]
    """A place on the tape. Nothing ever changes its checkpoints: arrays, or lists of them."""

    @classmethod
    def _ad_init_object(cls, value: Any) -> Any:
        return value

    def _ad_create_checkpoint(self) -> None:
        return None

    def _ad_restore_at_checkpoint(self, checkpoint: Any) -> Any:
        return checkpoint


class _Step(Block):  # type: ignore[misc]
    """(the last step's fields, noise, the window's start time) -> this step's fields.

    The state is the last of the fields, and the only one that has a cotangent.
    """

    def __init__(self, stepper: Stepper, number: int) -> None:
        super().__init__()
        self._stepper, self._delay = stepper, number * stepper.dt

    def recompute_component(self, inputs: Any, *_: Any) -> list[Array]:
        before, noise, time = inputs
        return self._stepper.step(before[-1], noise, time + self._delay)

    def prepare_evaluate_adj(self, inputs: Any, adj_inputs: Any, _: Any) -> dict[int, Array]:
        fields, time = self.get_outputs()[0].saved_output, inputs[-1] + self._delay
        wanted = [OLD, NOISE] if self._delay else [NOISE]
        return self._stepper.pull_back(fields, time, adj_inputs[0], wanted)

    def evaluate_adj_component(
        self, inputs: Any, adj_inputs: Any, variable: Any, index: int, pulled: dict[int, Array]
    ) -> Array | None:
        return pulled.get(index)


class _Observe(Block):  # type: ignore[misc]
    """State -> the sensors' values."""

    def __init__(self, sensors: Sensors) -> None:
        super().__init__()
        self._sensors = sensors

    def recompute_component(self, inputs: Any, *_: Any) -> Array:
        return self._sensors.read(inputs[0][-1][None])[0]

    def evaluate_adj_component(self, inputs: Any, adj_inputs: Any, *_: Any) -> Array:
        return self._sensors.pull_back(inputs[0][-1], adj_inputs[0])


@dataclass(frozen=True)
class Replay:
    """One particle's run of a tape, with all that is needed to go back over it later."""

    state: Array
    observed: Array
    checkpoints: Any


class WindowTape:
    """So many steps, then the sensors."""

    def __init__(self, stepper: Stepper, sensors: Sensors, steps: int) -> None:
        state, time, noises = _Variable(), _Variable(), [_Variable() for _ in range(steps)]
        self._noises = [Control(noise) for noise in noises]
        self._controls = [Control(state), Control(time), *self._noises]
        with set_working_tape() as self._tape:
            for number, noise in enumerate(noises):
                state = self._record(_Step(stepper, number), state, noise, time)
            self._observed = self._record(_Observe(sensors), state)
        self._end = state
        self._blank = self._tape.checkpoint_block_vars(self._controls)

    def replay(self, state: Array, noise: Array, time: float) -> Replay:
        for control, value in zip(self._controls, [[state], time, *noise], strict=True):
            control.update(value)
        for block in self._tape.get_blocks():
            block.recompute()
        replay = Replay(
            self._end.block_variable.saved_output[-1],
            self._observed.block_variable.saved_output,
            self._tape.checkpoint_block_vars(self._controls),
        )
        self._tape.restore_block_vars(self._blank)
        return replay

    def pull_back(self, replay: Replay, cotangents: Array) -> Array:
        """From cotangents (k, sensors) to those of our noise entries (k, steps, entries)."""
        self._tape.restore_block_vars(replay.checkpoints)
        by_step = compute_derivative(self._observed, self._noises, self._tape, cotangents)
        self._tape.reset_variables()
        self._tape.restore_block_vars(self._blank)
        return np.stack(by_step, axis=1)

    def _record(self, block: Block, *inputs: _Variable) -> _Variable:
        for variable in inputs:
            block.add_dependency(variable)
        self._tape.add_block(block)
        output = _Variable()
        block.add_output(output.create_block_variable())
        return output
