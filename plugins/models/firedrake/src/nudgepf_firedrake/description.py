"""What an author writes: an SPDE and its sensors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nudgepf_firedrake.vectors import Slot


@dataclass(frozen=True)
class AtPoints:
    """A sensor at each of `positions`: numbers in one dimension, or else tuples.

    `reads` maps the state to the scalar that is measured, and must be linear, like
    `lambda u: u[0]` or `lambda u: u.dx(1)`. By default it is the state itself.
    """

    positions: Any
    reads: Callable[[Any], Any] = lambda state: state


@dataclass(frozen=True)
class Integral:
    """One sensor. `reads` maps the state to a functional, like `lambda u: u**2 * fd.dx`."""

    reads: Callable[[Any], Any]


@dataclass(frozen=True, kw_only=True)
class SPDE:
    """A stochastic PDE, discrete in space and time."""

    space: Any
    """The state's function space: scalar, vector or mixed."""
    noise_space: Any
    """The space of a step's noise. Each degree of freedom is a standard normal number."""
    dt: float
    step: Callable[[Any, Any, Any, Any, Any], Any]
    """`step(new, old, noise, test, time)` gives the form that is zero at the new state.

    `time` is a `Constant` that holds the time of `old`. The function is not called for each step:
    it builds forms, and may call `stage` for the fields that they need.
    """
    sensors: Sequence[AtPoints | Integral]

    noise_modes: Sequence[Any] | None = None
    """Expressions in `noise_space`. The noise is then their sum, with standard normal weights."""
    boundary: Callable[[Any], Any] | None = None
    """`boundary(time)` gives the `DirichletBC`s. Its `Constant` holds the time of `new`."""
    start: Any = None
    """Where the prior begins: an expression, or a function of one draw of the noise; else zero."""
    spin_up: int = 0
    """Noisy steps from `start` to the prior. They end at time zero."""
    stochastic: bool = True
    """Say False if the noise has no effect, so that filters can warn."""
    linear_solver: Mapping[str, Any] = field(default_factory=dict)
    """PETSc's KSP and PC options for Newton's method and the adjoint; else a direct LU."""
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """Constants, by the name of the series whose value they take at the start of each step."""
    bounds: Any = None
    """The state's (lower, upper), with None for no limit; or such pairs by the fields' names."""
    period: Any = None
    """Each axis's length, if it wraps round. By default it is read from a periodic mesh."""


@dataclass(frozen=True)
class Stage:
    """What is found by one solve, or by one interpolation, within a step."""

    name: str
    """What messages call it."""
    unknown: Slot
    form: Any
    """A residual, or else an expression to interpolate."""
    boundary: Any
    guess: Any
    linear_solver: Mapping[str, Any]
    is_step: bool
    """Whether it is the last, which gives the new state."""
