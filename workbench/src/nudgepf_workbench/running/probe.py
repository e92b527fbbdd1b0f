"""A model's answers to a few fixed questions, by which a checkpoint knows it again.

The questions start from stored states and take one step each, so that chaos cannot swell a
difference in round-off. They are put at past times only: future forcing may be revised.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.likelihood import Likelihood
from nudgepf.contracts.model import Model, own_slice
from nudgepf.draws import Draws
from nudgepf_workbench.launching.ranks import Ranks

_SUMS = 32  # that each answer is boiled down to, however large it is
_ROUND_OFF = 1e-9  # leaves room for a solve with a condition number of a million
_SOLVER_TOLERANCE = 1e-6  # for a mesh that is split, now or when it was first asked
# A prior may spin up for long. So it is also drawn from numbers that differ a little, and what
# that changes, with a margin, counts as round-off.
_SHAKE, _MARGIN = 1e-13, 100.0


@dataclass(frozen=True)
class Probe:
    """Every rank of one group calls each method."""

    model: Model
    ranks: Ranks
    start_time: float

    def prior(self) -> tuple[Array, Array]:
        """A whole state from the prior, and the answer that it makes."""
        drawn = np.array(self.model.sample_prior(_Twins()), dtype=float)
        state, shaken = self.ranks.whole(self.model, drawn)
        answer = _boiled_down(state)
        answer[2] = _MARGIN * _boiled_down(np.abs(shaken - state).max() + 0 * state)[1]
        return state, answer[None]

    def steps(self, states: Array, steps: list[int]) -> Array:
        """The answers for one step from each of these, taking the whole `states` in turn."""
        return np.array([_boiled_down(answer) for answer in self._stepped(states, steps)])

    def _stepped(self, states: Array, steps: list[int]) -> Iterator[Array]:
        model = self.model
        for turn, step in enumerate(steps):
            state = own_slice(model, states[turn % len(states)])[None].copy()
            time = float(f"{self.start_time + step * model.dt:.15g}")
            noise = _exact_normal(turn, 1, model.noise_size)[None]
            with np.errstate(all="ignore"):
                end = model.advance(state, noise, time)
                observed = model.observe(end)
            yield self.ranks.whole(model, end)[0]
            yield observed[0]


def potential(likelihood: Likelihood, observed: Array, reading: Array) -> Array:
    """The likelihood's answer for one reading."""
    sensors = np.flatnonzero(~np.isnan(reading))
    with np.errstate(all="ignore"):
        value = likelihood.potential(observed[None, sensors], reading[sensors], sensors)
    return _boiled_down(np.asarray(value, dtype=float))[None]


def spread_over(done: int, count: int) -> list[int]:
    """Some of the steps that are done, the first and the last among them."""
    return sorted({round(step) for step in np.linspace(0, done - 1, min(count, done))})


def first_difference(before: Array, now: Array, *, split: bool) -> tuple[int, float] | None:
    """Which answer is the first to differ by more than round-off, and by what share."""
    sums, sizes, slack = before.transpose(1, 0, 2)
    gaps = np.abs(now[:, 0] - sums)
    allowed = (_SOLVER_TOLERANCE if split else _ROUND_OFF) * sizes + slack
    both_failed = ~np.isfinite(sums) & ~np.isfinite(now[:, 0])
    unlike = ~(gaps <= allowed) & ~both_failed
    if not unlike.any():
        return None
    first = int(unlike.any(axis=1).argmax())
    return first, float(gaps[first].max() / max(sizes[first].max(), np.finfo(float).tiny))


def _boiled_down(values: Array) -> Array:
    """Sums of every so many values with fixed weights, the sizes of those sums, and no slack."""
    weights = _stream(0).uniform(-1, 1, len(values))
    weights += np.sign(weights)
    sizes = np.abs(values)
    # An entry that cancels to nothing still has the round-off of its neighbours.
    sizes = sizes + (sizes.mean() if np.isfinite(sizes).all() else 0.0)
    places = np.arange(len(values)) % _SUMS
    sums = [np.bincount(places, terms, _SUMS) for terms in (weights * values, sizes)]
    return np.array([*sums, np.zeros(_SUMS)])


def _stream(number: int) -> np.random.RandomState:
    """Unlike NumPy's newer generators, this one is promised never to change."""
    return np.random.RandomState(number)


def _exact_normal(number: int, *shape: int) -> Array:
    """`Draws` makes its normals in single precision, where processors differ."""
    return _stream(number + 1).standard_normal(shape)


class _Twins(Draws):
    """Two particles whose random numbers are all but the same."""

    def __init__(self) -> None:
        super().__init__(0, 2, purpose="probe")
        self._turn = 0

    def normal(self, *shape: int) -> Array:
        self._turn += 1
        return self._shaken(_exact_normal(self._turn, *shape))

    def uniform(self, *shape: int) -> Array:
        self._turn += 1
        return self._shaken(_stream(self._turn + 1).random_sample(shape))

    def _shaken(self, numbers: Array) -> Array:
        return np.array([numbers, numbers * (1 - _SHAKE)])
