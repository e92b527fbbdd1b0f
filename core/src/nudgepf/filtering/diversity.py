"""Collapses that the ESS hides: after resampling, the weights of copies are even."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.model import limits_of, own_slice
from nudgepf.filtering.window import Window

_FEWEST = 10  # distinct values, or a quarter of the particles if that is less
_MOST_ENTRIES, _MOST_NUMBERS = 16, 1 << 16  # that are looked at closely in a window
_FEW_VALUES = (
    "The ensemble collapsed in some entries of the state: few distinct values of them are left, "
    "as the noise does not part the copies that resampling makes. Their spread is too small. "
    "Give them some noise, narrow their prior, or take more particles."
)
_FEW_PATHS = (
    "The ensemble collapsed to few distinct paths: the jitter did not part the copies that "
    "resampling made. Set filter.jitter_adapt = true, or raise filter.jitter_steps."
)
_NO_MOVE = (
    "No jitter move was accepted, so the copies that resampling made did not part, and the "
    "ensemble may collapse. Set filter.jitter_adapt = true, or lower filter.jitter_delta."
)


def watch_moves(window: Window, noise: Array, acceptance: float) -> None:
    """Warn if the jitter has left few distinct paths. Collective."""
    if _are_few(_changes(window.team.gather(noise.reshape(len(noise), -1)[:, :1]))).any():
        _warn_of_collapse(window, _FEW_PATHS)
    elif acceptance == 0:
        window.warn(_NO_MOVE, "stuck")


def watch_entries(window: Window, before: Array, after: Array) -> None:
    """Warn if resampling has just brought an entry down to few values. Collective.

    Counts, bounds and a common start give few values too. So it must have lost some in this
    window, and the model must have neither parted nor merged those that were kept.
    """
    team, ancestors = window.team, window.tally.ancestors
    if ancestors is None:
        return
    entries = _suspects(window, before, after)
    new = team.gather(after[:, entries])
    changes = _changes(new)
    if (few := _are_few(changes)).any():
        old = team.gather(before[:, entries])
        few &= changes.sum(axis=0) < _changes(old).sum(axis=0)
        few &= (changes == _changes(old[ancestors])).all(axis=0)
        if (few & ~_is_special(window, new, entries).any(axis=0)).any():
            _warn_of_collapse(window, _FEW_VALUES)


def _warn_of_collapse(window: Window, message: str) -> None:
    if (window.tally.lowest_ess or 1.0) * window.team.size >= 2:  # else the ESS has its own warning
        window.warn(message, "collapsed")


def _suspects(window: Window, before: Array, after: Array) -> Indices:
    """Of a large state, the entries in which most particles equal the first."""
    team, entries = window.team, np.arange(after.shape[1])
    most = min(_MOST_ENTRIES, 1 + _MOST_NUMBERS // team.size)
    if len(entries) <= most:
        return entries
    old, new = team.agreed(before[:1], after[:1])
    ties = team.sum((after == new).astype(float))
    ties *= (team.sum((before != old).astype(float)) > 0) & ~_is_special(window, new, entries)[0]
    return np.argsort(-ties, kind="stable")[:most]


def _is_special(window: Window, values: Array, entries: Indices) -> NDArray[np.bool_]:
    """Whether each is a whole number or on a bound, where a sound ensemble may well gather."""
    special = values == np.round(values)
    with suppress(ValueError):  # a model from before `bounds` may mean something else by it
        if (limits := limits_of(window.model)) is not None:
            special |= (values[:, None] == own_slice(window.model, limits)[:, entries]).any(axis=1)
    return special


def _changes(values: Array) -> NDArray[np.bool_]:
    """Resampling keeps copies side by side, so no sort is needed to count them."""
    return values[1:] != values[:-1]


def _are_few(changes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return 1 + changes.sum(axis=0) < min(_FEWEST, (len(changes) + 1) / 4)
