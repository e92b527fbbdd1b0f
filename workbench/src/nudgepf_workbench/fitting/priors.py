"""Named priors. Each is a density of the setting's own value, cut off at the unknown's bounds."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfError, suggestion
from nudgepf.parameters import Parameters, validate


class Prior(Parameters):
    support: ClassVar[tuple[float, float]] = 0.0, np.inf

    def log_density(self, x: Array) -> Array:
        """Up to a constant."""
        raise NotImplementedError


class Normal(Prior):
    support = -np.inf, np.inf
    mean: float
    sd: float = Field(gt=0)

    def log_density(self, x: Array) -> Array:
        return -0.5 * ((x - self.mean) / self.sd) ** 2


class LogNormal(Prior):
    median: float = Field(gt=0)
    sigma: float = Field(gt=0)

    def log_density(self, x: Array) -> Array:
        return -0.5 * (np.log(x / self.median) / self.sigma) ** 2 - np.log(x)


class Gamma(Prior):
    shape: float = Field(gt=0)
    scale: float = Field(gt=0)

    def log_density(self, x: Array) -> Array:
        return (self.shape - 1) * np.log(x) - x / self.scale


class InverseGamma(Prior):
    shape: float = Field(gt=0)
    scale: float = Field(gt=0)

    def log_density(self, x: Array) -> Array:
        return -(self.shape + 1) * np.log(x) - self.scale / x


class Beta(Prior):
    support = 0.0, 1.0
    a: float = Field(gt=0)
    b: float = Field(gt=0)

    def log_density(self, x: Array) -> Array:
        return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x)


_PRIORS: dict[str, type[Prior]] = {
    "normal": Normal,
    "log-normal": LogNormal,
    "gamma": Gamma,
    "inverse-gamma": InverseGamma,
    "beta": Beta,
}


def named_prior(table: Mapping[str, Any], lower: float, upper: float, where: str) -> Prior | None:
    """None stands for the uniform prior."""
    values = dict(table)
    name = str(values.pop("name", ""))
    if name == "uniform":
        validate(Parameters, values, where)
        return None
    if name not in _PRIORS:
        raise NudgepfError(f"{where}.name is '{name}'. {suggestion(name, ['uniform', *_PRIORS])}")
    prior = validate(_PRIORS[name], values, where)
    if lower < prior.support[0] or upper > prior.support[1]:
        raise NudgepfError(
            f"{where}: a {name} prior lies between {prior.support[0]:g} and {prior.support[1]:g}. "
            "Keep the bounds within that."
        )
    return prior
