"""The ensemble transform Kalman filter."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class EtkfParameters(Parameters):
    inflation: float = Field(
        1.0, ge=1, description="Factor on the members' anomalies after each analysis."
    )
    rotation: bool = Field(
        False,
        description="Mix the members by a random rotation that keeps their mean and covariance. "
        "Its cost grows as the cube of their number.",
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "The ensemble transform Kalman filter. Cheap, with no gradient; exact only if linear."
    return [Component("etkf", summary, "nudgepf_etkf.filter:Etkf", EtkfParameters)]
