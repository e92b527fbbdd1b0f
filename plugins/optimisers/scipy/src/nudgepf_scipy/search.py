"""One particle's problem, in the form that SciPy's minimisers ask for."""

import math

import numpy as np

from nudgepf import Array, Problems

_DIFFERENCE = 1e-5
_STEEPEST = 1e50  # some methods overflow on the cube of a gradient


class FailedSolve(Exception):
    """Ends a search that has nothing to go on."""


class Search:
    """Keeps the best point that it has been asked about, whatever the minimiser then returns."""

    def __init__(self, problems: Problems, row: int) -> None:
        self._problems, self._row = problems, row
        self.best_point, self.best_value = problems.start[row].copy(), math.nan
        self.iterations = 0
        self._last: tuple[Array, float, Array] | None = None
        values, gradients = self._evaluate(self.best_point[None])
        if np.isfinite(values[0]) and _usable(gradients):
            self.best_value = float(values[0])
            self._last = self.best_point, self.best_value, gradients[0]
        self.start_value = self.best_value

    def value(self, point: Array) -> float:
        return self._at(point)[0]

    def gradient(self, point: Array) -> Array:
        return self._at(point)[1].copy()

    def hessian(self, point: Array) -> Array:
        """By differences of the gradient, in one batch."""
        _, gradients = self._evaluate(point + _DIFFERENCE * np.eye(len(point)))
        if not _usable(gradients):
            return np.eye(len(point))
        columns = (gradients - self.gradient(point)) / _DIFFERENCE
        return 0.5 * (columns + columns.T)

    def count_iteration(self, *_: object) -> None:
        self.iterations += 1

    def _at(self, point: Array) -> tuple[float, Array]:
        if self._last is None or not np.isfinite(point).all():
            raise FailedSolve
        if not np.array_equal(point, self._last[0]):
            point = np.array(point, dtype=float)
            values, gradients = self._evaluate(point[None])
            value, gradient = float(values[0]), gradients[0]
            if not (math.isfinite(value) and _usable(gradient)):
                value, gradient = self._wall(point)
            elif value < self.best_value:
                self.best_point, self.best_value = point, value
            self._last = point, value, gradient
        return self._last[1:]

    def _wall(self, point: Array) -> tuple[float, Array]:
        """Where the solve fails, a bowl that leads back: few of SciPy's methods can take a NaN."""
        away = point - self.best_point
        return self.start_value + 1.0 + 0.5 * float(away @ away), away

    def _evaluate(self, points: Array) -> tuple[Array, Array]:
        return self._problems.value_and_gradient(np.full(len(points), self._row), points)


def _usable(gradients: Array) -> bool:
    return bool((np.abs(gradients) < _STEEPEST).all())
