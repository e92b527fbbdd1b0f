"""Every search makes one trial in each round, so that a round is one batched model run."""

import numpy as np

from nudgepf import Array, Indices, Minima, Optimiser, Problems
from nudgepf_lbfgs import LbfgsParameters
from nudgepf_lbfgs.curvature import Curvature

_FIRST_REACH = 4.0  # standard deviations of the noise
_FIRST_BAR = 0.05  # of the tolerance: the first step gains the most for its cost
_SUFFICIENT_DECREASE = 1e-4


class Lbfgs(Optimiser):
    """A limit on the step's length takes the place of a line search.

    A trial that is turned down still teaches its curvature, so the next has a better direction
    as well as a shorter reach.
    """

    def __init__(self, parameters: LbfgsParameters) -> None:
        self.parameters = parameters

    def minimise(self, problems: Problems) -> Minima:
        rows = np.arange(len(problems.start))
        value, gradient = _evaluate(problems, rows, problems.start)
        found = Minima(problems.start.copy(), value.copy(), value, np.zeros_like(rows), rows < 0)
        curvature = Curvature(len(rows), self.parameters.memory)
        reach = np.full(len(rows), _FIRST_REACH)

        for iteration in range(self.parameters.max_iterations + 1):
            step = curvature.newton_step(gradient)
            slope = np.vecdot(gradient, step)
            going = -0.5 * slope > self.parameters.tolerance * (1.0 if iteration else _FIRST_BAR)
            found.converged[rows] = ~going & np.isfinite(found.value[rows])
            if iteration == self.parameters.max_iterations or not going.any():
                break
            if not going.all():
                rows, gradient, step, slope, reach = (
                    array[going] for array in (rows, gradient, step, slope, reach)
                )
                curvature.keep(going)

            length = np.sqrt(np.vecdot(step, step))
            share = np.minimum(1.0, reach / length)
            step *= share[:, None]
            trial = found.point[rows] + step
            value, new_gradient = _evaluate(problems, rows, trial)
            curvature.learn(step, new_gradient - gradient, np.isfinite(value))

            better = value < found.value[rows] + _SUFFICIENT_DECREASE * share * slope
            found.point[rows[better]], found.value[rows[better]] = trial[better], value[better]
            found.iterations[rows] += 1
            new_gradient[~better] = gradient[~better]
            gradient = new_gradient
            reach = np.where(better, np.maximum(reach, 3 * share * length), 0.4 * share * length)
        return found


def _evaluate(problems: Problems, rows: Indices, points: Array) -> tuple[Array, Array]:
    """f and its gradient. Where either fails, they are NaN and zero."""
    value, gradient = problems.value_and_gradient(rows, points)
    with np.errstate(over="ignore", invalid="ignore"):
        sound = np.isfinite(value + np.vecdot(gradient, gradient))
    if sound.all():
        return value, gradient
    return np.where(sound, value, np.nan), np.where(sound[:, None], gradient, 0.0)
