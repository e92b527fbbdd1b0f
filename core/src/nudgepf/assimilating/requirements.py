"""Checks that the parts fit each other, before any work starts."""

import math
from numbers import Integral, Real

from nudgepf.contracts.likelihood import Gaussian
from nudgepf.contracts.model import Model, provides
from nudgepf.errors import NudgepfError
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts


def whole_number(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise NudgepfError(f"{name} is {value!r}. It must be an integer, at least {least}.")
    return int(value)


def finite_number(name: str, value: object) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise NudgepfError(f"{name} is {value!r}. It must be a finite number.")
    return float(value)


def check_model(model: Model) -> None:
    if isinstance(model, str):
        raise NudgepfError(f"Give a model, not its name: nudgepf.create('model', {model!r}).")
    for name in ("dt", "state_size", "noise_size", "sensor_count"):
        value = getattr(model, name, None)
        if value is None or not 0 <= value < math.inf or (value == 0 and name != "noise_size"):
            raise NudgepfError(f"The model's {name} is {value}. It must be a positive number.")


def check_fit(method: Filter, parts: Parts) -> None:
    if method.needs_gradient and not provides(parts.model, "linearise"):
        raise NudgepfError(
            "This filter needs gradients, but the model has no `linearise`. Add it, or use a "
            "filter that needs none: bootstrap, temper-jitter (with pCN moves) or etkf."
        )
    if isinstance(parts.likelihood, Gaussian):
        return
    if method.needs_gaussian:
        raise NudgepfError("This filter needs the Gaussian likelihood: give `variance`.")
    if parts.optimiser is not None and parts.optimiser.needs_gaussian:
        raise NudgepfError("This optimiser needs the Gaussian likelihood: use 'lbfgs'.")
    if method.needs_gradient and not callable(getattr(parts.likelihood, "gradient", None)):
        raise NudgepfError("This filter needs gradients, but the likelihood has no `gradient`.")
