"""Checks that the parts fit each other, before any work starts."""

from typing import Any

from nudgepf.contracts.correlated import Correlated
from nudgepf.contracts.likelihood import Gaussian
from nudgepf.contracts.model import provides
from nudgepf.errors import NudgepfError
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts, Window
from nudgepf.plugins.registry import Registry

_METHODS = {"filter": "assimilate", "resampler": "__call__", "optimiser": "minimise"}


def part(kind: str, given: object, registry: Registry) -> Any:
    """The part itself, or the installed one of that name."""
    if isinstance(given, str):
        return registry.create(kind, given)
    if isinstance(given, type) or not hasattr(given, _METHODS[kind]):
        raise NudgepfError(
            f"{kind} is {given!r:.60}. Give a name, or a part such as nudgepf.create makes."
        )
    return _Adopted(given) if kind == "filter" and not isinstance(given, Filter) else given


class _Adopted(Filter):
    """A filter that is no subclass of `Filter`, with the defaults for whatever it lacks."""

    def __init__(self, own: Any) -> None:
        self._own = own
        for name in vars(Filter):
            if not name.startswith("_") and hasattr(own, name):
                setattr(self, name, getattr(own, name))

    def assimilate(self, ensemble: Ensemble, window: Window) -> Any:
        return self._own.assimilate(ensemble, window)


def check_fit(method: Filter, parts: Parts) -> None:
    method.check_model_fits(parts.model)
    if method.needs_gradient and not provides(parts.model, "linearise"):
        raise NudgepfError(
            "This filter needs gradients, but the model has no `linearise`. Add it, or use a "
            "filter that needs none: bootstrap, temper-jitter (with pCN moves), etkf or letkf."
        )
    check_likelihood(method, parts)


def check_likelihood(method: Filter, parts: Parts) -> None:
    if isinstance(parts.likelihood, Gaussian):
        return
    optimiser_is_gaussian = parts.optimiser is not None and parts.optimiser.needs_gaussian
    if isinstance(parts.likelihood, Correlated):
        apart = method.needs_gaussian or method.needs_independent_sensors or optimiser_is_gaussian
        if apart and not method.takes_correlated_errors:
            raise NudgepfError(
                "This filter takes only independent errors, but observations.variance is a "
                "covariance matrix. Give a variance for each sensor, or use a filter that takes "
                "the matrix, such as guided, etkf or letkf."
            )
    elif method.needs_gaussian:
        raise NudgepfError(
            "This filter needs the Gaussian likelihood: give `variance`. These take any "
            "likelihood: bootstrap, temper-jitter, nudge and local-transport."
        )
    elif optimiser_is_gaussian:
        raise NudgepfError("This optimiser needs the Gaussian likelihood: use 'lbfgs'.")
    elif method.needs_gradient and not callable(getattr(parts.likelihood, "gradient", None)):
        raise NudgepfError(
            "This filter needs gradients, but the likelihood has no `gradient`. These need "
            "none: bootstrap, temper-jitter (with pCN moves) and local-transport."
        )
