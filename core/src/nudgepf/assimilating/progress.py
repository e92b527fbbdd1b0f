"""All that changes in an assimilation, as one plain value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nudgepf.assimilating.opening import Opening
from nudgepf.filtering.ensemble import Ensemble


class Seen(NamedTuple):
    """A warning's history."""

    first_window: int
    windows: int
    kind: str = "warning"


@dataclass(frozen=True)
class Progress:
    """Nothing in it is ever changed in place, so keeping it is enough to come back to it."""

    ensemble: Ensemble | None = None
    """None until the start states are first needed."""
    window: int = 0
    """How many windows have been taken."""
    step: int = 0
    warnings: Mapping[str, Seen] = field(default_factory=dict)
    watch: Mapping[str, float] = field(default_factory=dict)
    """The running figures behind the warnings that span several windows."""
    opening: Opening | None = None
    """The windows since the prior, while they are few and the filter can move its draws."""
