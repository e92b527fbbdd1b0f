"""The estimator contract, on a noisy Gaussian likelihood whose answer is known."""

from collections.abc import Iterator

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.estimator import Estimator, Findings, Objective
from nudgepf.testing.verdicts import Verdict, judge, require

_PEAK, _SPREAD, _UNIT = np.array([0.4, 0.6]), np.array([0.03, 0.06]), 10.0


def examine_estimator(estimator: Estimator) -> Iterator[Verdict]:
    return judge(estimator, [finds_the_answer], [purity, failed_trials])


def finds_the_answer(estimator: Estimator, fails_above: float = 1.0) -> None:
    """`estimate` must return Findings, with an Estimate for each unknown."""
    estimates = _fit(estimator, fails_above).estimates
    for found, peak, spread in zip(estimates, _UNIT * _PEAK, _UNIT * _SPREAD, strict=True):
        advice = f"It gives {found}, but the answer is {peak:g} ± {spread:g}. Use `to_settings`."
        require(abs(found.value - peak) < 0.6 * spread, advice)
        error = found.standard_error
        require(error is None or abs(error / spread - 1) < 0.3, advice)


def purity(estimator: Estimator) -> None:
    """An estimator may be used more than once."""
    one, other = ([e.value for e in _fit(estimator, 1.0).estimates] for _ in range(2))
    require(one == other, "It varies, so a fit could not resume. Draw from `objective.seed` alone.")


def failed_trials(estimator: Estimator) -> None:
    """Some runs give −inf, and the first guess may be one of them."""
    finds_the_answer(estimator, fails_above=0.7)


def _fit(estimator: Estimator, fails_above: float) -> Findings:
    noise = np.random.default_rng(1)

    def evaluate(points: Array) -> Array:
        require(((points >= 0) & (points <= 1)).all(), "It leaves the unit cube. Stay inside.")
        values = noise.normal(0, 0.3, len(points)) - (((points - _PEAK) / _SPREAD) ** 2).sum(1) / 2
        return np.where(points[:, 0] > fails_above, -np.inf, values)

    objective = Objective(
        names=["a", "b"],
        start=np.array([0.75, 0.2]),
        seed=1,
        evaluate=evaluate,
        to_settings=lambda points: _UNIT * points,
        log_prior=lambda points: np.zeros(len(points)),
    )
    return estimator.estimate(objective)
