"""Metropolis–Hastings chains on noisy evidence, and the proposal that moves them.

They move in the logits of the cube, where there are no bounds to run into.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from nudgepf import Array, Objective

# Tails heavier than the posterior's keep jumps safe. With more unknowns the same tails would
# waste most of them, so the Student's t has this many degrees of freedom more than unknowns.
_DEGREES = 4


@dataclass(frozen=True)
class Proposal:
    """A sweep is one random-walk step, then `jumps` independent draws from a Student's t."""

    mean: Array
    root: Array
    """Times its transpose, the posterior's covariance as far as it is known."""
    stride: float
    jumps: int

    @property
    def degrees(self) -> int:
        return _DEGREES + len(self.mean)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        z = generator.standard_normal((count, len(self.mean)))
        z /= np.sqrt(generator.chisquare(self.degrees, (count, 1)) / self.degrees)
        return self.mean + z @ self.root.T

    def log_density(self, places: Array) -> Array:
        """That of `draw`, up to a constant."""
        squares = np.sum(np.linalg.solve(self.root, (places - self.mean).T) ** 2, axis=0)
        return -0.5 * (self.degrees + len(self.mean)) * np.log1p(squares / self.degrees)


@dataclass(frozen=True)
class Stretch:
    """Some steps of all chains."""

    places: Array
    """(steps, chains, unknowns)"""
    accepted: Array
    """(steps, chains)"""
    walked: NDArray[np.bool_]
    """For each step, whether it was the random walk's."""


class Chains:
    """A chain keeps the evidence that it was accepted with, which is what makes it exact."""

    def __init__(self, objective: Objective, places: Array, generator: np.random.Generator) -> None:
        self._objective, self._generator = objective, generator
        self.places = places
        self.refresh()

    def refresh(self) -> None:
        """Free the chains from lucky runs. This spoils the posterior, so it is for warm-up."""
        self.heights = self._log_posterior(self.places)

    def advance(self, proposal: Proposal, steps: int) -> Stretch:
        count, size = self.places.shape
        places, accepted = np.empty((steps, count, size)), np.empty((steps, count))
        sweep = 1 + proposal.jumps
        for first in range(0, steps, sweep):
            # Jumps do not depend on where a chain is, so a whole sweep's runs go side by side.
            offers = self._offers(proposal, min(sweep, steps - first))
            heights = self._log_posterior(offers).reshape(-1, count)
            odds = proposal.log_density(offers).reshape(-1, count)
            own = proposal.log_density(self.places)
            for move, offer in enumerate(offers.reshape(-1, count, size)):
                handicap = odds[move] - own if move else 0.0
                luck = self._generator.standard_exponential(count)
                taken = heights[move] - handicap + luck > self.heights
                self.places = np.where(taken[:, None], offer, self.places)
                self.heights = np.where(taken, heights[move], self.heights)
                own = np.where(taken, odds[move], own)
                places[first + move], accepted[first + move] = self.places, taken
        return Stretch(places, accepted, np.arange(steps) % sweep == 0)

    def _offers(self, proposal: Proposal, moves: int) -> Array:
        count, size = self.places.shape
        steps = self._generator.standard_normal((count, size)) @ proposal.root.T
        walks = self.places + proposal.stride / math.sqrt(size) * steps
        return np.vstack([walks, proposal.draw((moves - 1) * count, self._generator)])

    def _log_posterior(self, places: Array) -> Array:
        points = expit(places)
        jacobian = np.sum(log_expit(places) + log_expit(-places), axis=1)
        return self._objective.evaluate(points) + self._objective.log_prior(points) + jacobian
