"""Two ways to learn unknown settings from the filter's evidence."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class MaximumLikelihoodParameters(Parameters):
    runs: int | None = Field(
        None,
        ge=30,
        le=10**6,
        description="The most runs of the filter. By default 300, or 15 (n + 1)(n + 2) for n "
        "unknowns if that is more.",
    )
    tolerance: float = Field(
        0.1,
        gt=0,
        description="Stop when each estimate's Monte Carlo error is this share of its standard "
        "error, and the standard error's own is half of that.",
    )
    batch: int | None = Field(
        None,
        ge=6,
        le=10**4,
        description="Runs in a round, which go side by side. By default 12, or more for over "
        "three unknowns.",
    )


class PmmhParameters(Parameters):
    chains: int = Field(4, ge=2, le=10**4, description="Number of chains.")
    draws: int = Field(1000, ge=10, le=10**7, description="Draws that each chain keeps.")
    warmup: int = Field(
        300,
        ge=0,
        le=10**7,
        description="Steps of each chain before those, in which the proposal adapts.",
    )


@hookimpl
def nudgepf_estimators() -> list[Component]:
    return [
        Component(
            "maximum-likelihood",
            "The best fit and its standard errors, in a few hundred runs. The default.",
            "nudgepf_estimators.maximum_likelihood:MaximumLikelihood",
            MaximumLikelihoodParameters,
        ),
        Component(
            "pmmh",
            "The posterior, by particle marginal Metropolis–Hastings, in some thousands of runs.",
            "nudgepf_estimators.pmmh:Pmmh",
            PmmhParameters,
        ),
    ]
