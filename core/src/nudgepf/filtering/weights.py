"""Log-weights, their effective sample size, and the evidence that they have gathered."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudgepf.arrays import Array


@dataclass(frozen=True)
class Weights:
    """The normalised weights of the whole ensemble. Every rank holds them all."""

    log: Array
    values: Array
    log_evidence: float = 0.0
    """The log of all that has been divided out to keep the sum at one."""

    @classmethod
    def equal(cls, size: int, log_evidence: float = 0.0) -> "Weights":
        return cls(np.full(size, -math.log(size)), np.full(size, 1.0 / size), log_evidence)

    @cached_property
    def ess(self) -> float:
        """The effective sample size, as a fraction of the ensemble."""
        # Not BLAS, whose rounding depends on its thread count.
        squares = float(np.einsum("i,i", self.values, self.values))
        return min(1.0, 1.0 / (len(self.values) * squares))

    def times(self, log_factors: Array) -> "Weights":
        """Multiply, and normalise. A factor of NaN or −inf gives weight zero.

        Raises ZeroDivisionError if no weight is left.
        """
        log = self.log + log_factors
        top = log[log.argmax()]  # as `max`, NaN and all, but quicker
        if not top < np.inf:
            log[~(log < np.inf)] = -np.inf
            top = log.max()
        if top == -np.inf:
            raise ZeroDivisionError("every weight is zero")
        log -= top
        values = np.exp(log)
        total = float(np.add.reduce(values))
        values *= 1.0 / total
        log -= math.log(total)
        return Weights(log, values, self.log_evidence + float(top) + math.log(total))
