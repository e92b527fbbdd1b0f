"""Preconditioned Crank–Nicolson (pCN) moves on a window's noise."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf.filtering.ensemble import Paths, pick_rows
from nudgepf.filtering.move_parameters import MoveParameters
from nudgepf.filtering.window import Window

_DELTA_RANGE = 1e-6, 2.0
_ADAPT_GAIN = 2.0


class Jitter:
    """Moves that leave N(noise; 0, I) · exp(−θ Φ) unchanged, for the span of one window.

    To sample another potential, override `run` and `run_with_gradient`.
    """

    records: Mapping[str, str] = MappingProxyType(
        {
            "acceptance": "share of jitter moves that were accepted",
            "jitter_delta": "size of the jitter's moves at the end of the window",
        }
    )

    def __init__(self, parameters: MoveParameters, window: Window, memory: Mapping[str, float]):
        self.parameters, self.window = parameters, window
        self._delta = memory.get("jitter_delta", parameters.jitter_delta)
        self._accepted = self._proposed = 0

    @staticmethod
    def footprint(parameters: MoveParameters, model: Model, steps: int) -> int:
        """Numbers held for each particle: its path, a proposal, their mix, and any gradients."""
        noise = steps * model.noise_size
        adjoint = (
            steps * model.state_size + 4 * noise if parameters.jitter_move == "langevin" else 0
        )
        return 9 * (model.state_size + model.sensor_count) + 4 * noise + adjoint

    @property
    def record(self) -> dict[str, float]:
        acceptance = self._accepted / self._proposed if self._proposed else math.nan
        return {"acceptance": acceptance, "jitter_delta": self._delta}

    @property
    def memory(self) -> dict[str, float]:
        """What to keep in `Ensemble.memory` for the next window's jitter."""
        return {"jitter_delta": self._delta}

    @property
    def can_move(self) -> bool:
        model = self.window.model
        return model.stochastic and self.window.steps * model.noise_size > 0

    def __call__(self, paths: Paths, theta: float = 1.0) -> Paths:
        """Make one round of moves. Collective."""
        if not (self.parameters.jitter_steps and self.can_move):
            return paths
        moves = self._langevin if self.parameters.jitter_move == "langevin" else self._pcn
        paths, accepted = moves(paths, theta)
        acceptance = self._note_accepted(accepted, self.parameters.jitter_steps)
        if self.parameters.jitter_adapt:
            self._delta = self._adapted_delta(acceptance)
        return paths

    def run(self, paths: Paths, noise: Array) -> Paths:
        """The same particles with other noise."""
        return self.window.run(paths.start, noise)

    def run_with_gradient(self, paths: Paths, noise: Array) -> tuple[Paths, Array]:
        """Like `run`, and also the potential's gradient in the noise."""
        moved, pull_back = self.window.linearise(paths.start, noise)
        return moved, pull_back(self.window.gradient(moved.observed)[:, None])[:, 0]

    def _pcn(self, paths: Paths, theta: float) -> tuple[Paths, int]:
        accepted = 0
        for _ in range(self.parameters.jitter_steps):
            proposal = self.run(paths, self._propose(paths.noise))
            accept = self._accept(theta * (paths.potential - proposal.potential))
            paths = paths.replaced(accept, proposal)
            accepted += int(accept.sum())
        return paths, accepted

    def _langevin(self, paths: Paths, theta: float) -> tuple[Paths, int]:
        accepted = 0
        pull = theta * (1 - self._keep)
        _, gradient = self.run_with_gradient(paths, paths.noise)
        for _ in range(self.parameters.jitter_steps):
            noise = self._propose(paths.noise) - pull * gradient
            proposal, new_gradient = self.run_with_gradient(paths, noise)
            accept = self._accept(
                theta * (paths.potential - proposal.potential)
                + self._log_drift(noise, paths.noise, pull * new_gradient)
                - self._log_drift(paths.noise, noise, pull * gradient)
            )
            paths = paths.replaced(accept, proposal)
            gradient = pick_rows(accept, new_gradient, gradient)
            accepted += int(accept.sum())
        return paths, accepted

    @property
    def _keep(self) -> float:
        return (2 - self._delta) / (2 + self._delta)

    def _propose(self, noise: Array) -> Array:
        proposal = self.window.draws("jitter").normal(*noise.shape[1:])
        proposal *= math.sqrt(8 * self._delta) / (2 + self._delta)
        proposal += self._keep * noise
        return proposal

    def _log_drift(self, origin: Array, target: Array, drift: Array) -> Array:
        """The log density of a Langevin proposal, less that of the plain one."""
        terms = drift * (target - self._keep * origin + 0.5 * drift)
        return -terms.reshape(len(terms), -1).sum(axis=1) / (1 - self._keep**2)

    def _accept(self, log_ratio: Array) -> NDArray[np.bool_]:
        # A failed solve has a ratio of NaN, and so is rejected.
        return np.log1p(-self.window.draws("accept").uniform()) < log_ratio

    def _note_accepted(self, accepted_here: int, moves: int) -> float:
        """The share of these moves that the whole ensemble accepted."""
        (accepted,) = self.window.team.total(accepted_here)
        proposed = moves * self.window.team.size
        self._accepted += accepted
        self._proposed += proposed
        return accepted / proposed

    def _adapted_delta(self, acceptance: float) -> float:
        excess = acceptance - self.parameters.jitter_acceptance
        smallest, largest = _DELTA_RANGE
        return min(max(self._delta * math.exp(_ADAPT_GAIN * excess), smallest), largest)
