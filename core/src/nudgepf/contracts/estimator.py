"""The estimator contract: learning unknown settings from noisy runs of a filter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from nudgepf.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A noisy function on the unit cube, where 0 and 1 stand for each unknown's bounds."""

    names: Sequence[str]
    start: Array
    """The first guess, (unknowns,)."""
    seed: int
    evaluate: Callable[[Array], Array]
    """The log evidence at points (n, unknowns), each from a fresh run; −inf where that fails."""
    to_settings: Callable[[Array], Array]
    """The settings, in their own units, for points (..., unknowns)."""
    log_prior: Callable[[Array], Array]
    """The prior's log density on the cube at points (n, unknowns), up to a constant."""
    is_evidence: bool = True
    """If false, `evaluate` gives a score that is only to be maximised, and yields no intervals."""
    expect: Callable[[int], None] = lambda runs: None
    """Tells the progress bar how many runs there will be, at most."""


@dataclass(frozen=True)
class Estimate:
    """One unknown, in its own units. `lower` to `upper` is a 95 % interval; None is not known."""

    value: float
    standard_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    monte_carlo_error: float | None = None
    details: Mapping[str, float | bool] = field(default_factory=dict)


@dataclass(frozen=True)
class Findings:
    estimates: Sequence[Estimate]
    details: Mapping[str, float | bool] = field(default_factory=dict)
    warnings: Sequence[tuple[str, str]] = ()
    """A kind, such as "noisy", and a message for each."""
    profiles: Sequence[tuple[Array, Array]] = ()
    """For each unknown: some of its values, and the highest objective at each."""
    chains: Array | None = None
    """Draws from the posterior in the settings' own units, (chains, draws, unknowns)."""


class Estimator(ABC):
    """Its choices must follow from `seed` and the runs alone: a fit resumes by replaying them."""

    needs_evidence: bool = True
    uses_prior: bool = False

    @abstractmethod
    def estimate(self, objective: Objective) -> Findings:
        """Ask for many points at a time, since they are run side by side."""
