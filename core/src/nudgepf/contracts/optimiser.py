"""The optimiser contract: stage 1 of the nudge, for a batch of independent problems."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.model import Model

_VECTORS = 20  # of the noise's size, such as the history of L-BFGS


class Problems(ABC):
    """Minimise f(v) = ½|v|² + Φᵢ(v), for each row i of `start`.

    `rows` picks the problems to evaluate, and `points` has a row for each of them. Where a
    model's solve fails, the value is not finite.
    """

    start: Array
    """Where each search begins, (problems, dimension)."""

    @abstractmethod
    def value_and_gradient(self, rows: Indices, points: Array) -> tuple[Array, Array]:
        """f, (n,), and its gradient, (n, dimension)."""

    @abstractmethod
    def residual_and_jacobian(self, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
        """f, r (n, k) and ∂r/∂v (n, k, dimension), where Φᵢ = ½|r|² + a constant.

        Only for an optimiser that sets `needs_gaussian`.
        """


@dataclass(frozen=True)
class Minima:
    """For each problem: the best point found, f there and at the start, and the iterations.

    `value` is never above `start_value`. A problem that fails at its start keeps that point,
    and values that are not finite.
    """

    point: Array
    value: Array
    start_value: Array
    iterations: Indices
    converged: NDArray[np.bool_]


class Optimiser(ABC):
    """A problem's answer must not depend on which others share its batch."""

    needs_gaussian: bool = False

    @abstractmethod
    def minimise(self, problems: Problems) -> Minima:
        """Solve every problem, as far as this optimiser's limits allow."""

    def footprint(self, model: Model, steps: int) -> int:
        """About how many numbers it holds at once for each particle, with the adjoint's tape."""
        sweeps = model.sensor_count if self.needs_gaussian else 0
        jacobians = sweeps * ((steps + 1) * model.noise_size + 3 * sweeps)
        return steps * model.state_size + _VECTORS * model.noise_size + jacobians
