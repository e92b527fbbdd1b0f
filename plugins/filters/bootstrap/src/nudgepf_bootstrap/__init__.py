"""The bootstrap particle filter."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class BootstrapParameters(Parameters):
    threshold: float = Field(
        0.5, ge=0, le=1, description="Resample when the ESS fraction falls under this."
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "Advance, weight, resample. The cheapest, but it needs many particles."
    return [
        Component("bootstrap", summary, "nudgepf_bootstrap.filter:Bootstrap", BootstrapParameters)
    ]
