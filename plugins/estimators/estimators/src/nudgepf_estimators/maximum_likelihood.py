"""The maximum of the noisy evidence, and how sure it is."""

from collections.abc import Iterator, Sequence

import numpy as np

from nudgepf import Array, Estimate, Estimator, Findings, NudgepfError, Objective
from nudgepf_estimators import MaximumLikelihoodParameters
from nudgepf_estimators.peak import Errors, on_bound
from nudgepf_estimators.profiles import Flank, survey_flanks
from nudgepf_estimators.regression import coefficient_count
from nudgepf_estimators.search import Search, fewest_runs

# The log of the evidence falls short by half its variance, which varies with the unknowns. Above
# this deviation that shortfall is greater than the drop that marks a 95 % interval.
_MOST_NOISE = 2.0
_MOST_MONTE_CARLO = 0.5  # of a standard error; it then widens the whole error by 12 %
_PATIENCE = 6  # calm rounds, in which a region grows along a direction that seems flat
_WIDE = 0.25  # of the way between the bounds, which alone give a standard deviation of 0.29


def usual_budget(unknowns: int) -> int:
    return max(300, 30 * coefficient_count(unknowns))


class MaximumLikelihood(Estimator):
    needs_evidence = False

    def __init__(self, parameters: MaximumLikelihoodParameters) -> None:
        self.parameters = parameters

    def estimate(self, objective: Objective) -> Findings:
        size = len(objective.start)
        budget = self.parameters.runs or usual_budget(size)
        objective.expect(budget)
        spare = 2 * size + 2  # for the profiles
        _check_budget(budget, fewest_runs(size, self.parameters.batch) + spare)
        search = Search(objective, self.parameters.batch)
        _check_budget(budget, search.runs + search.runs_in_a_round + spare)  # if surveys failed
        while True:
            self._climb(search, budget - spare)
            search.refit()
            summit, first = search.summit(), search.runs
            flanks = survey_flanks(search, summit, budget)
            # A profile may lead off a plateau, or over a saddle, to something higher.
            to_beat = search.peak.height_at(summit) + 4 * search.noise + 0.2
            beaten = search.values[first:].max(initial=-np.inf) > to_beat
            if not beaten or search.runs + search.runs_in_a_round > budget - spare:
                settled = search.calm > 0 and not beaten
                return _findings(objective, search, summit, flanks, settled)
            search.restart(search.points[first + search.values[first:].argmax()])

    def _climb(self, search: Search, budget: int) -> None:
        """Until the tolerance is met or the budget spent."""
        while search.runs + search.runs_in_a_round <= budget:
            search.advance()
            if search.calm >= 2:
                centre = search.region.centre
                errors = Errors(search.peak, centre, on_bound(centre))
                worst = np.maximum(errors.monte_carlo, 2 * errors.of_standard)
                precise = worst <= self.parameters.tolerance * errors.standard
                if np.where(errors.unresolved, search.calm >= _PATIENCE, precise).all():
                    return


def _check_budget(budget: int, least: int) -> None:
    if least > budget:
        raise NudgepfError(f"fit.runs is {budget}, but one round needs {least}. Raise it.")


def _findings(
    objective: Objective,
    search: Search,
    summit: Array,
    flanks: Sequence[tuple[Flank, Flank]],
    settled: bool,
) -> Findings:
    ends = np.array([[flank.place(flank.reach()) for flank in pair] for pair in flanks]).T
    # The data press some unknowns against a bound. Others have only drifted to one along a ridge.
    pinned = on_bound(summit)
    errors = Errors(search.peak, summit, pinned & (ends[1] - ends[0] < _WIDE))
    # A short interval may touch a bound that happens to be close. A long one has no end of its own.
    is_long = ends[1] - ends[0] > np.minimum(_WIDE, 5 * errors.standard)
    is_open = is_long & (on_bound(ends) & (ends != summit)).any(axis=0)
    undetermined = errors.unresolved | is_open | (errors.standard > _WIDE)
    if search.blocked:  # the summit is then no peak, and says little of the curvature
        undetermined = on_bound(ends).all(axis=0)
    values, limits = objective.to_settings(summit), objective.to_settings(ends)
    units = _units(objective, summit)
    estimates = []
    for i, value in enumerate(values):
        has_error = objective.is_evidence and not pinned[i] and not errors.unresolved[i]
        lower, upper = limits[:, i].tolist() if objective.is_evidence else (None, None)
        estimates.append(
            Estimate(
                float(value),
                float(units[i] * errors.standard[i]) if has_error else None,
                lower,
                upper,
                None if pinned[i] else float(units[i] * errors.monte_carlo[i]),
                {"on_bound": bool(pinned[i]), "undetermined": bool(undetermined[i])},
            )
        )
    top = float(search.peak.height_at(summit))
    return Findings(
        estimates,
        {"maximum": top, "noise": search.noise, "converged": settled},
        list(_warnings(objective, estimates, search, settled)),
        [_profile(objective, summit, *pair) for pair in flanks],
    )


def _units(objective: Objective, point: Array) -> Array:
    """The change in each setting for a unit of the cube."""
    below, above = (point - 1e-6).clip(0, 1), (point + 1e-6).clip(0, 1)
    return (objective.to_settings(above) - objective.to_settings(below)) / (above - below)


def _profile(objective: Objective, summit: Array, down: Flank, up: Flank) -> tuple[Array, Array]:
    places, heights = np.hstack([np.array(down.curve())[:, :0:-1], up.curve()])
    points = np.tile(summit, (len(places), 1))
    points[:, up.unknown] = places
    return objective.to_settings(points)[:, up.unknown], heights


def _warnings(
    objective: Objective, estimates: Sequence[Estimate], search: Search, settled: bool
) -> Iterator[tuple[str, str]]:
    blurred = False
    for name, found in zip(objective.names, estimates, strict=True):
        if found.details["undetermined"]:
            yield "undetermined", (
                f"The data do not determine {name} within its bounds: a wide range of it fits "
                "about as well. Widen the bounds, fix it or an unknown that it trades off "
                "against, or add readings."
            )  # fmt: skip
        elif found.standard_error and found.monte_carlo_error:
            blurred |= found.monte_carlo_error > _MOST_MONTE_CARLO * found.standard_error
        if found.details["on_bound"]:
            yield "bound", (
                f"The estimate of {name} lies on its bound, {found.value:g}, so it has no standard "
                "error. Move the bound if you can."
            )  # fmt: skip
    if objective.is_evidence and (search.noise > _MOST_NOISE or (settled and blurred)):
        yield "noisy", (
            f"The evidence is too noisy for this ensemble: its log varies by {search.noise:.2g} "
            "from run to run. Estimates lean to where the filter does well, by more than their "
            f"Monte Carlo errors show. Try {max(2.0, search.noise**2):.0f} times the particles, "
            "or a filter that needs fewer."
        )  # fmt: skip
    if search.blocked:
        yield "edge", (
            "The estimates lie at the edge of where the model fails, and the fit would be better "
            "beyond it. Do not trust their errors. Mend the failures, or put a bound there."
        )  # fmt: skip
    if not settled:
        yield "unconverged", (
            f"The search had not settled after {search.runs} runs, so do not trust its estimates "
            "or errors. Raise fit.runs and go on with --resume, or narrow the bounds."
        )  # fmt: skip
