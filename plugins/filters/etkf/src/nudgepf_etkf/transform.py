"""The analysis in ensemble space, from the observed values."""

import math
from dataclasses import dataclass

import numpy as np

from nudgepf import Array, Team


@dataclass(frozen=True)
class Transform:
    """The symmetric square-root update, in a basis of at most min(members, sensors) vectors.

    With anomalies A as rows, the mean gains `shift` · basisᵀA, and A gains
    basis · diag(`shrink`) · basisᵀA.
    """

    basis: Array
    shift: Array
    shrink: Array
    log_evidence: float
    """The reading's log density under the Gaussian that fits the forecast."""

    @classmethod
    def of(cls, observed: Array, reading: Array, variance: Array) -> "Transform":
        deviation, scale = np.sqrt(variance), math.sqrt(len(observed) - 1)
        mean = observed.mean(axis=0)
        basis, spreads, directions = np.linalg.svd(
            (observed - mean) / (scale * deviation), full_matrices=False
        )
        miss = (reading - mean) / deviation
        along = directions @ miss
        across = miss - along @ directions
        growth = 1 + spreads**2
        distance = (along**2 / growth).sum() + (across**2).sum()
        log_volume = np.log(growth).sum() + np.log(2 * math.pi * variance).sum()
        shift = spreads * along / (growth * scale)
        return cls(basis, shift, growth**-0.5 - 1, -0.5 * float(distance + log_volume))

    def agreed(self, team: Team) -> "Transform":
        """The first rank's: another processor may well choose another basis."""
        mine = self.basis, self.shift, self.shrink, np.array([self.log_evidence])
        basis, shift, shrink, log_evidence = team.agreed(*mine)
        return Transform(basis, shift, shrink, log_evidence.item())


def random_frame(size: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """Two orthonormal bases of the vectors that sum to zero: a uniformly random and a fixed one.

    The first times the second's transpose rotates anomalies and keeps their mean at zero.
    """
    gaussian = generator.standard_normal((size, size - 1))
    random, triangle = np.linalg.qr(gaussian - gaussian.mean(axis=0))
    # The reflection that swaps the first axis with the diagonal.
    normal = np.full(size, size**-0.5)
    normal[0] -= 1
    fixed = np.eye(size) - np.outer(normal, normal) / (1 - size**-0.5)
    return random * np.sign(np.diag(triangle)), fixed[:, 1:]
