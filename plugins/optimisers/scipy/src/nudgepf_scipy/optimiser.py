"""Hand each problem in turn to `scipy.optimize.minimize`."""

import difflib
import math
import warnings

import numpy as np
from scipy.optimize import OptimizeWarning, minimize

from nudgepf import Array, Indices, Minima, NudgepfError, Optimiser, Problems
from nudgepf_scipy import ScipyParameters
from nudgepf_scipy.search import FailedSolve, Search

# How many derivatives each method takes.
_DERIVATIVES = {
    **dict.fromkeys(["nelder-mead", "powell", "cobyla", "cobyqa"], 0),
    **dict.fromkeys(["cg", "bfgs", "l-bfgs-b", "tnc", "slsqp", "newton-cg", "trust-constr"], 1),
    **dict.fromkeys(["dogleg", "trust-ncg", "trust-krylov", "trust-exact"], 2),
}


class Scipy(Optimiser):
    def __init__(self, parameters: ScipyParameters) -> None:
        self.parameters = parameters
        self._method = parameters.method.lower()
        if self._method not in _DERIVATIVES:
            nearest = difflib.get_close_matches(self._method, _DERIVATIVES, n=1)
            hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
            raise NudgepfError(
                f"optimiser.method = {parameters.method!r} is not a method of "
                f"scipy.optimize.minimize. {hint}Choose from: {', '.join(sorted(_DERIVATIVES))}."
            )
        self._check_options()

    def minimise(self, problems: Problems) -> Minima:
        count = len(problems.start)
        found = Minima(
            problems.start.copy(),
            np.empty(count),
            np.empty(count),
            np.zeros(count, dtype=np.intp),
            np.zeros(count, dtype=bool),
        )
        for row in range(count):
            search = Search(problems, row)
            found.converged[row] = math.isfinite(search.start_value) and self._solve(search)
            found.point[row], found.value[row] = search.best_point, search.best_value
            found.start_value[row], found.iterations[row] = search.start_value, search.iterations
        return found

    def _solve(self, search: Search) -> bool:
        try:
            with warnings.catch_warnings():
                # A search that stalls costs only efficiency, and the filter counts it.
                warnings.filterwarnings("ignore", module=r"(nudgepf_)?scipy")
                return self._minimize(search)
        except (FailedSolve, np.linalg.LinAlgError):
            return False

    def _minimize(self, search: Search) -> bool:
        derivatives = _DERIVATIVES[self._method]
        result = minimize(
            search.value,
            search.best_point.copy(),
            method=self._method,
            jac=search.gradient if derivatives >= 1 else None,
            hess=search.hessian if derivatives == 2 else None,
            tol=self.parameters.tolerance,
            callback=search.count_iteration,
            options={**self._default_options(search.best_point), **self.parameters.options},
        )
        return bool(result.success)

    def _default_options(self, start: Array) -> dict[str, int | Array]:
        iterations = self.parameters.max_iterations
        if self._method == "nelder-mead":
            # SciPy's own simplex is tiny near zero, and an iteration moves only one corner.
            simplex = np.vstack([start, start + 0.5 * np.eye(len(start))])
            return {"initial_simplex": simplex, "maxiter": iterations * len(start)}
        # The next two count evaluations, and COBYLA spends one on each dimension to get started.
        if self._method == "tnc":
            return {"maxfun": 5 * iterations}
        return {"maxiter": iterations + (len(start) + 2 if self._method == "cobyla" else 0)}

    def _check_options(self) -> None:
        """Try the options on a small problem, so that a bad one shows before the run."""
        try:
            with warnings.catch_warnings(action="ignore"):
                warnings.filterwarnings("error", "Unknown solver options", OptimizeWarning)
                self._minimize(Search(_Bowl(), 0))
        except (OptimizeWarning, TypeError, ValueError, FailedSolve) as error:
            raise NudgepfError(
                f"SciPy's {self.parameters.method} cannot take optimiser.options = "
                f"{self.parameters.options}: {error}. See scipy.optimize.show_options."
            ) from None


class _Bowl(Problems):
    start = np.array([[1.0, 2.0]])

    def value_and_gradient(self, rows: Indices, points: Array) -> tuple[Array, Array]:
        return 0.5 * np.vecdot(points, points), points.copy()

    def residual_and_jacobian(self, rows: Indices, points: Array) -> tuple[Array, Array, Array]:
        raise NotImplementedError
