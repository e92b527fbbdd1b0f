"""Tempering from the prior itself: a path is a function of the prior's draws and of the noise."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from nudgepf.arrays import Array, times_rows
from nudgepf.draws import Draws
from nudgepf.filtering.ensemble import Paths
from nudgepf.filtering.jitter import Jitter
from nudgepf.filtering.move_parameters import MoveParameters
from nudgepf.filtering.statistics import state_moments
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Window

MOST_DRAWS = 2000  # for each particle: a Jacobian by differences takes two runs for each
_FAR_ENOUGH = 3.0  # copies then keep about e⁻³ of their likeness
_MOST_MOVES = 4  # times jitter_steps, in each round and each set of directions
_STUCK = (
    "The prior is far wider than the readings allow, and moves on its draws mix slowly, so the "
    "first windows' spread may be too small. Narrow the prior, or raise filter.jitter_steps."
)


class Unmovable(Exception):
    """The prior takes too many draws, or some that belong to no particle."""


class PriorMoves(Jitter):
    """Moves on all the normals behind a path through `windows`, which begin at the prior.

    A path's `noise` holds those normals, and its `end` the states that smoothing keeps. A few
    directions of them decide what the sensors see, and may be a thousand times narrower than the
    rest. So pCN moves take turns: along those, about a fitted Gaussian, and across them.
    """

    def __init__(self, parameters: MoveParameters, windows: Sequence[Window]) -> None:
        super().__init__(parameters, windows[-1], {})
        self._windows, self._runs, self._deltas = windows, count(), [2.0, 2.0]
        self._widths = [window.steps * window.model.noise_size for window in windows]
        counter = _Replay(np.zeros((1, MOST_DRAWS - sum(self._widths))), None)
        self.window.model.sample_prior(counter)
        self._widths.insert(0, counter.used)
        if not counter.used:
            raise Unmovable
        self._scales = np.ones(sum(self._widths))

    @property
    def can_move(self) -> bool:
        return True

    def fresh(self) -> Paths:
        return self._paths(self.window.draws("origin").normal(len(self._scales)))

    def __call__(self, paths: Paths, theta: float = 1.0) -> Paths:
        frame = self._fit(paths, theta)
        travelled = [0.0, 0.0 if len(frame[0]) < len(self._scales) else math.inf]
        for _ in range(_MOST_MOVES * self.parameters.jitter_steps):
            for across in (0, 1):
                if travelled[across] < _FAR_ENOUGH:
                    paths, distance = self._move(paths, theta, across, *frame)
                    travelled[across] += distance
        if theta == 1 and min(travelled) < _FAR_ENOUGH / 10:
            self.window.warn(_STUCK, "stuck")
        return paths

    def _move(
        self, paths: Paths, theta: float, across: int, basis: Array, centre: Array, spread: Array
    ) -> tuple[Paths, float]:
        """One move, and about how far it took the ensemble toward independent draws."""
        self._delta = self._deltas[across]
        old = times_rows(basis, paths.noise)
        if across:
            normals = self._propose(paths.noise)
            normals += times_rows(basis.T, old - times_rows(basis, normals))
            correction = 0.0
        else:
            whitened = (old - centre) / spread
            proposed = self._propose(whitened)
            new = centre + spread * proposed
            normals = paths.noise + times_rows(basis.T, new - old)
            correction = 0.5 * (old**2 - new**2 + proposed**2 - whitened**2).sum(axis=1)
        proposal = self._paths(normals)
        accept = self._accept(theta * (paths.potential - proposal.potential) + correction)
        share = self._note_accepted(int(accept.sum()), moves=1)
        self._deltas[across] = self._adapted_delta(share)
        return paths.replaced(accept, proposal), share * (1 - self._keep)

    def _fit(self, paths: Paths, theta: float) -> tuple[Array, Array, Array]:
        """The directions that the readings narrow, as rows, and a mean and deviation for each."""
        team = self.window.team
        equal = Weights.equal(team.size)
        jacobian = self._jacobian(state_moments(team, equal, paths.noise)[0])
        jacobian *= self._sharpness(theta, *state_moments(team, equal, paths.observed))[:, None]
        _, gains, basis = np.linalg.svd(jacobian, full_matrices=False)
        scales = (1 + np.square(jacobian).sum(axis=0)) ** -0.5
        gains, basis, self._scales = team.agreed(gains, basis, scales)
        centre, variance = state_moments(team, equal, times_rows(basis, paths.noise))
        # Never narrower than the linearised posterior, lest a chance shrinking feed on itself.
        return basis, centre, np.sqrt(np.maximum(variance, 1 / (1 + gains**2)))

    def _jacobian(self, point: Array) -> Array:
        """Of the observed values, by differences as wide as the posterior: a prior may jump."""
        team, size, found = self.window.team, len(point), []
        for first in range(0, 2 * size, team.size):
            probes = first + np.arange(team.rows.start, team.rows.stop)
            axes, normals = probes // 2 % size, np.tile(point, (team.count, 1))
            normals[np.arange(team.count), axes] += (-1) ** probes * self._scales[axes]
            found.append(team.gather(self._paths(normals).observed))
        ends = np.concatenate(found)[: 2 * size]
        return np.nan_to_num((ends[::2] - ends[1::2]).T / (2 * self._scales))

    def _sharpness(self, theta: float, mean: Array, variance: Array) -> Array:
        """The root of θΦ's curvature in each observed value, over the ensemble's width."""
        rises, edges = [], np.cumsum([len(window.sensors) for window in self._windows])[:-1]
        each = zip(self._windows, np.split(mean, edges), np.split(variance, edges), strict=True)
        with np.errstate(all="ignore"):
            for window, middle, squares in each:
                for step in np.diag(np.sqrt(squares)):
                    low, at, high = window.potential(middle + np.outer([-1, 0, 1], step))
                    rises.append(theta * (low + high - 2 * at))
            # Where a step leaves the likelihood's domain, the ensemble's own width has to serve.
            rise = np.abs(np.nan_to_num(rises, nan=1.0, posinf=1.0, neginf=1.0))
            return np.sqrt(np.where(variance > 0, rise / variance, 0.0))

    def _paths(self, normals: Array) -> Paths:
        last, rows = self.window, len(normals)
        draws, *noises = np.split(normals, np.cumsum(self._widths)[:-1], axis=1)
        purpose, first = f"spare {next(self._runs)}", last.team.rows.start
        spare = Draws(last.parts.seed, rows, first=first, window=last.number, purpose=purpose)
        states = [np.array(last.model.sample_prior(_Replay(draws, spare)), float, order="C")]
        observed, potential = [], np.zeros(rows)
        for window, noise in zip(self._windows, noises, strict=True):
            by_step = noise.reshape(rows, window.steps, window.model.noise_size).copy()
            leg = window.run(states[-1], by_step)
            states.append(leg.end)
            observed.append(leg.observed)
            potential += leg.potential
        kept = np.stack(states[1:][-1 - last.parts.smoothing_lag :], axis=1)
        return Paths(np.empty((rows, 0)), normals, kept, np.hstack(observed), potential)


class _Replay(Draws):
    """Hands out given normals, and their uniform images.

    A prior that draws until it is content may want more. Those are fresh `spare` ones, which
    makes them part of the proposal.
    """

    def __init__(self, normals: Array, spare: Draws | None) -> None:
        self.count, self.used, self._normals, self._spare = len(normals), 0, normals, spare

    def normal(self, *shape: int) -> Array:
        begin, self.used = self.used, self.used + math.prod(shape)
        if self.used <= self._normals.shape[1]:
            return self._normals[:, begin : self.used].reshape(self.count, *shape).copy()
        if self._spare is None:
            raise Unmovable
        return self._spare.normal(*shape)

    def uniform(self, *shape: int) -> Array:
        from scipy.special import ndtr

        return np.minimum(ndtr(self.normal(*shape)), 1 - 2.0**-53)

    def shared(self) -> np.random.Generator:
        raise Unmovable
