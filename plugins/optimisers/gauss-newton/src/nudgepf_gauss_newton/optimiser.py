"""Head for the minimum of each linearised problem, and shorten any step that does not help."""

import numpy as np

from nudgepf import Array, Indices, Minima, Optimiser, Problems
from nudgepf_gauss_newton import GaussNewtonParameters

_SUFFICIENT_DECREASE = 1e-4
_RIDGE = 1e-13  # keeps very sharp sensors that repeat each other from making a system singular


class GaussNewton(Optimiser):
    needs_gaussian = True

    def __init__(self, parameters: GaussNewtonParameters) -> None:
        self.parameters = parameters

    def minimise(self, problems: Problems) -> Minima:
        rows = np.arange(len(problems.start))
        value, step, gain = _linearise(problems, rows, problems.start)
        found = Minima(problems.start.copy(), value.copy(), value, np.zeros_like(rows), rows < 0)
        damping = np.ones(len(rows))

        for _ in range(self.parameters.max_iterations):
            rows = np.flatnonzero(gain > self.parameters.tolerance)
            if not len(rows):
                break
            trial = found.point[rows] + damping[rows, None] * step[rows]
            value, next_step, next_gain = _linearise(problems, rows, trial)
            better = value < found.value[rows] - _SUFFICIENT_DECREASE * damping[rows] * gain[rows]
            moved = rows[better]
            found.point[moved], found.value[moved] = trial[better], value[better]
            step[moved], gain[moved] = next_step[better], next_gain[better]
            damping[rows] = np.minimum(1.0, damping[rows] * np.where(better, 2.0, 0.3))
            found.iterations[rows] += 1
        found.converged[:] = gain <= self.parameters.tolerance
        return found


def _linearise(problems: Problems, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
    """f, the Gauss–Newton step, and the fall in f that it promises. All NaN for a failed solve.

    The linearised minimum is Jᵀ(I + JJᵀ)⁻¹(Jv − r): one equation for each sensor.
    """
    value, residual, jacobian = problems.residual_and_jacobian(rows, points)
    with np.errstate(over="ignore", invalid="ignore"):
        system = jacobian @ jacobian.mT
        sound = np.isfinite(value) & np.isfinite(system).all(axis=(1, 2))
        system[~sound] = 0.0
        diagonal = np.einsum("nii->ni", system)
        diagonal += 1.0 + _RIDGE * diagonal
        right = np.vecdot(jacobian, points[:, None]) - residual
        step = (np.linalg.solve(system, right[..., None]).mT @ jacobian)[:, 0] - points
        seen = np.vecdot(jacobian, step[:, None])
        gain = 0.5 * (np.vecdot(step, step) + np.vecdot(seen, seen))
    sound &= np.isfinite(gain)
    step[~sound] = gain[~sound] = np.nan
    return np.where(sound, value, np.nan), step, gain
