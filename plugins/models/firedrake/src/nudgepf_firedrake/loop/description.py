"""What an author says of a loop."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nudgepf_firedrake.description import AtPoints, Integral


@dataclass(frozen=True, kw_only=True)
class Loop:
    """The body of a time loop, and which of its functions mean what."""

    state: Any
    """The `Function`, or a list of them, that a step reads and then leaves its result in."""
    noise: Any
    """The `Function`, or a list of them, that is filled with standard normal numbers each step."""
    dt: float
    step: Callable[[], object]
    """Takes one step, with whatever solvers and assignments it likes."""
    sensors: Sequence[AtPoints | Integral]
    """They read `state`. A list of functions is read as one function in their mixed space."""

    time: Any = None
    """A `Constant` or a `Real` function, which is set to the time at each step's start."""
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """For each input's name, the `Constant` or function to set at each step's start."""
    noise_modes: Sequence[Any] | None = None
    """Expressions in the space of `noise`, which is then their sum with standard normal weights."""
    start: Callable[[], object] | None = None
    """Makes a random start, by changing `state` with one draw of `noise`."""
    spin_up: int = 0
    """Noisy steps to the prior, from the values that `state` holds. They end at time zero."""
    stochastic: bool = True
    """Say False if the noise has no effect, so that filters can warn."""
    bounds: Any = None
    """(lower, upper) for the whole state, or such a pair for each field's name."""
    period: Any = None
    """Only to override the period that is found from the mesh."""
