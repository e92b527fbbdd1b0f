"""The local ensemble transform Kalman filter."""

from pydantic import Field

from nudgepf import Component, LocalParameters, hookimpl


class LetkfParameters(LocalParameters):
    rotation: bool = Field(
        False,
        description="Mix the members by a random rotation that keeps their mean and covariance. "
        "It helps on a model with no noise.",
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "The ETKF, patch by patch, for large domains. Cheap, with no gradient; approximate."
    return [Component("letkf", summary, "nudgepf_letkf.filter:Letkf", LetkfParameters)]
