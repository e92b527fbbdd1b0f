"""Conformance checks for plugin authors. They need no test framework, and suit any.

Each takes a part, or the name of an installed one. It raises one AssertionError that says what
to mend, and gives a `NudgepfWarning` for what is allowed but worth knowing.
"""

from nudgepf.contracts.estimator import Estimator
from nudgepf.contracts.likelihood import Likelihood
from nudgepf.contracts.model import Model
from nudgepf.contracts.optimiser import Optimiser
from nudgepf.contracts.resampler import Resampler
from nudgepf.filtering.filter import Filter
from nudgepf.testing.estimator_checks import examine_estimator
from nudgepf.testing.filter_checks import examine_filter
from nudgepf.testing.likelihood_checks import examine_likelihood
from nudgepf.testing.model_checks import examine_model
from nudgepf.testing.optimiser_checks import examine_optimiser
from nudgepf.testing.reader_checks import check_reader
from nudgepf.testing.resampler_checks import examine_resampler
from nudgepf.testing.verdicts import insist, part

__all__ = [
    "check_estimator",
    "check_filter",
    "check_likelihood",
    "check_model",
    "check_optimiser",
    "check_reader",
    "check_resampler",
]


def check_model(model: Model | str, *, steps: int = 4, tolerance: float = 1e-6) -> None:
    """Test a model on three particles in a window of `steps`.

    Two ways to one answer may differ by `tolerance`, relative to the answer's largest entry.
    """
    insist("model", examine_model(part("model", model), steps, tolerance))


def check_filter(
    filter: Filter | str,
    *,
    resampler: Resampler | str = "systematic",
    optimiser: Optimiser | str = "lbfgs",
) -> None:
    """Test a filter on a linear model: against the Kalman filter, on two ranks, and with NaN."""
    method = part("filter", filter)
    insist("filter", examine_filter(method, part("resampler", resampler), optimiser))


def check_optimiser(optimiser: Optimiser | str) -> None:
    """Test an optimiser on a batch of small least-squares problems."""
    insist("optimiser", examine_optimiser(part("optimiser", optimiser)))


def check_resampler(resampler: Resampler | str) -> None:
    """Test that a resampler is unbiased, repeatable and safe from round-off."""
    insist("resampler", examine_resampler(part("resampler", resampler)))


def check_likelihood(likelihood: Likelihood | str, *, sensor_count: int = 2) -> None:
    """Test that a likelihood's potential, gradient, terms and draws agree with each other."""
    insist("likelihood", examine_likelihood(part("likelihood", likelihood), sensor_count))


def check_estimator(estimator: Estimator | str) -> None:
    """Test an estimator on a noisy likelihood with a known peak, and with runs that fail."""
    insist("estimator", examine_estimator(part("estimator", estimator)))
