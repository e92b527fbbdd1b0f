"""The particles' first states."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from nudgepf.arrays import Array, numbers_in
from nudgepf.contracts.model import Model, own_slice
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf.filtering.window import Parts


def start_state(parts: Parts, given: ArrayLike | None) -> Array:
    """This process's rows, from the given whole states or else from the prior."""
    model, team = parts.model, parts.team
    if given is None:
        return from_prior(model, Draws(parts.seed, team.count, first=team.rows.start))
    states = np.atleast_2d(numbers_in("start", given))
    if states.shape not in ((1, model.state_size), (team.size, model.state_size)):
        raise NudgepfError(
            f"The start states have shape {states.shape}. Give one state of {model.state_size} "
            f"values, or a row for each of the {team.size} particles."
        )
    if not np.isfinite(states).all():
        raise NudgepfError("The start states hold NaN or an infinite value. Mend them.")
    mine = np.repeat(states, team.count, axis=0) if len(states) == 1 else states[team.rows]
    return np.array(own_slice(model, mine), order="C")


def from_prior(model: Model, draws: Draws) -> Array:
    states = np.array(model.sample_prior(draws), dtype=float, order="C")
    expected = (draws.count, model.state_size if model.owned is None else len(model.owned))
    if states.shape != expected:
        raise NudgepfError(
            f"The model's sample_prior returned shape {states.shape}, not {expected}. "
            "Run `nudgepf check-model` on it."
        )
    if not np.isfinite(states).all():
        raise NudgepfError(
            "The model's solve failed while sampling its prior, before window 1. Check its "
            "parameters, take a smaller dt, or give start states in ensemble.file."
        )
    return states


@cache
def keep_freed_memory() -> None:
    """Spare each window the page faults of fetching its temporary arrays from the system anew.

    glibc holds on to freed blocks up to the size of the largest, under 32 MB, that it has seen
    freed. This block is never touched, so it costs nothing.
    """
    np.empty(31 << 20, dtype=np.uint8)
