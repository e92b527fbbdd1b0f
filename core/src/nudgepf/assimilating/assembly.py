"""Putting an assimilation's parts together from its arguments."""

from typing import Any

from numpy.typing import ArrayLike

from nudgepf.contracts.correlated import Correlated, gaussian_errors
from nudgepf.contracts.inputs import Inputs
from nudgepf.contracts.likelihood import Checked, Gaussian, Likelihood
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry


def likelihood_of(
    model: Model, variance: ArrayLike | None, given: Likelihood | str | None, registry: Registry
) -> Likelihood:
    if (variance is None) == (given is None):
        raise NudgepfError("Give either `variance` or `likelihood`.")
    if variance is not None:
        return gaussian_errors(variance, model.sensor_count)
    found: Any = registry.create("likelihood", given) if isinstance(given, str) else given
    if isinstance(found, Gaussian | Correlated | Checked):
        return found
    if callable(check := getattr(found, "check_sensor_count", None)):
        check(model.sensor_count)
    return Checked(found)


def need_gaussian(name: str, likelihood: Likelihood) -> None:
    if not isinstance(likelihood, Gaussian | Correlated):
        raise NudgepfError(f"{name} is for Gaussian errors. Remove it, or the likelihood.")


def check_types(registry: object, inputs: object, comm: object) -> None:
    for name, value, fits, kind in (
        ("registry", registry, isinstance(registry, Registry), "a nudgepf.Registry"),
        ("inputs", inputs, isinstance(inputs, Inputs), "a nudgepf.Inputs"),
        ("comm", comm, hasattr(comm, "rank"), "an mpi4py communicator"),
    ):
        if value is not None and not fits:
            raise NudgepfError(f"{name} is {value!r:.60}. It must be {kind}.")
