"""The optimiser contract, clause by clause."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.optimiser import Minima, Optimiser, Problems
from nudgepf.testing.verdicts import Verdict, identical, judge, require, require_array

_COUNT, _SENSORS, _DIMENSION = 6, 2, 5
_SHARE_OF_FALL, _SLACK = 0.95, 0.3  # optimisers may stop early: the nudge is exact all the same


@dataclass
class _Fits(Problems):
    """Φ = ½|r|² + 1, with r = z + bend · sin z − target and z = A v. NaN beyond `reach`."""

    start: Array
    matrices: Array
    targets: Array
    bend: float
    reach: float
    gaussian: bool

    def value_and_gradient(self, rows: Indices, points: Array) -> tuple[Array, Array]:
        value, residual, jacobian = self._evaluate(rows, points)
        return value, points + (residual[:, :, None] * jacobian).sum(axis=1)

    def residual_and_jacobian(self, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
        require(self.gaussian, "It calls residual_and_jacobian, so set needs_gaussian = True.")
        return self._evaluate(rows, points)

    def values(self, points: Array) -> Array:
        return self._evaluate(np.arange(len(points)), points)[0]

    def _evaluate(self, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
        require_array("`points`, with a row for each of `rows`,", points, (len(rows), _DIMENSION))
        z = (self.matrices[rows] * points[:, None]).sum(axis=2)
        z[np.abs(points - self.start[rows]).max(axis=1) > self.reach] = np.nan
        residual = z + self.bend * np.sin(z) - self.targets[rows]
        jacobian = (1 + self.bend * np.cos(z))[:, :, None] * self.matrices[rows]
        value = 0.5 * (points**2).sum(axis=1) + 0.5 * (residual**2).sum(axis=1) + 1
        return value, residual, jacobian


def examine_optimiser(optimiser: Optimiser) -> Iterator[Verdict]:
    then = [inputs_unchanged, true_values, finds_minima, batch_independence, failed_solves]
    return judge(optimiser, [shapes], then)


def shapes(optimiser: Optimiser) -> None:
    """minimise takes a nudgepf.Problems and returns a nudgepf.Minima."""
    require(isinstance(optimiser, Optimiser), "It must be an instance of a nudgepf.Optimiser.")
    minima = optimiser.minimise(_problems(optimiser))
    require(isinstance(minima, Minima), "minimise must return a nudgepf.Minima.")
    require_array("point", minima.point, (_COUNT, _DIMENSION))
    require_array("value", minima.value, (_COUNT,))
    require_array("start_value", minima.start_value, (_COUNT,))
    require_array("iterations", minima.iterations, (_COUNT,), np.integer)
    require_array("converged", minima.converged, (_COUNT,), np.bool_)


def inputs_unchanged(optimiser: Optimiser) -> None:
    """minimise must leave the problems as they were."""
    problems = _problems(optimiser)
    optimiser.minimise(problems)
    require(
        identical(problems.start, _problems(optimiser).start),
        "It changes problems.start, which the filter uses again. Work on a copy.",
    )


def true_values(optimiser: Optimiser) -> None:
    """The problems need not be convex."""
    _require_true_values(optimiser, bend=0.9)


def finds_minima(optimiser: Optimiser) -> None:
    """The problems may be exactly quadratic."""
    minima = optimiser.minimise(_problems(optimiser, bend=0.0))
    problems = _problems(optimiser, bend=0.0)
    transposed = problems.matrices.mT
    hessians = np.eye(_DIMENSION) + transposed @ problems.matrices
    pulls = transposed @ problems.targets[:, :, None]
    exact = np.linalg.solve(hessians, pulls)[:, :, 0].astype(np.float64)
    first = problems.values(problems.start)
    fall, possible = first - problems.values(minima.point), first - problems.values(exact)
    require(
        (fall >= _SHARE_OF_FALL * possible - _SLACK).all(),
        f"On an easy quadratic it makes only {(fall / possible).min():.0%} of the possible fall in "
        "f. Check the search direction and the stopping test; f already includes ½|v|².",
    )


def batch_independence(optimiser: Optimiser) -> None:
    """minimise must take any number of problems, even one."""
    together = optimiser.minimise(_problems(optimiser)).point
    alone = [optimiser.minimise(_problems(optimiser, [row])).point[0] for row in range(_COUNT)]
    require(
        identical(alone, together),
        "A problem gets another answer alone than in a batch, so results would differ with the "
        "number of ranks. Give each its own step length and stopping test, draw no random "
        "numbers, and avoid one matrix product over the batch.",
    )


def failed_solves(optimiser: Optimiser) -> None:
    """Where a model's solve fails, f and its gradient are NaN: do not raise."""
    problems = _problems(optimiser)
    problems.targets[1] = np.nan
    minima, sound = optimiser.minimise(problems), np.arange(_COUNT) != 1
    require(
        identical(minima.point[1], _problems(optimiser).start[1])
        and not (np.isfinite(minima.value[1]) or minima.converged[1]),
        "A problem that is NaN at its start must keep that point and a value that is not "
        "finite, and must not count as converged.",
    )
    require(
        np.allclose(minima.point[sound], optimiser.minimise(_problems(optimiser)).point[sound]),
        "One problem's NaN changes the others' answers. Treat each row by itself.",
    )
    _require_true_values(optimiser, reach=0.3)


def _require_true_values(optimiser: Optimiser, **shape: float) -> None:
    minima = optimiser.minimise(_problems(optimiser, None, **shape))
    problems = _problems(optimiser, None, **shape)
    require(
        (minima.value <= minima.start_value).all(),
        "`value` is NaN or above `start_value`. Accept a step only where f is finite and falls.",
    )
    for name, point in (("value", minima.point), ("start_value", problems.start)):
        require(
            np.allclose(getattr(minima, name), problems.values(point), rtol=1e-10),
            f"`{name}` is not f at its point. Return the value that the problems gave there.",
        )


def _problems(
    optimiser: Optimiser, rows: list[int] | None = None, bend: float = 0.3, reach: float = np.inf
) -> _Fits:
    generator = np.random.default_rng(1)
    start = 0.5 * generator.standard_normal((_COUNT, _DIMENSION))
    steepness = np.linspace(0.3, 1.5, _COUNT)[:, None, None]
    matrices = steepness * generator.standard_normal((_COUNT, _SENSORS, _DIMENSION))
    targets = 3 * generator.standard_normal((_COUNT, _SENSORS))
    picked = rows or slice(None)
    gaussian = optimiser.needs_gaussian
    return _Fits(start[picked], matrices[picked], targets[picked], bend, reach, gaussian)
