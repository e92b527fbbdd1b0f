"""A local filter for any likelihood whose sensors err independently."""

from pydantic import Field

from nudgepf import Component, LocalParameters, hookimpl


class LocalTransportParameters(LocalParameters):
    rotation: bool = Field(
        False,
        description="Mix the members by a random rotation that keeps their mean and covariance. "
        "It wipes out their skew, and any separate modes.",
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    return [
        Component(
            "local-transport",
            "For large domains and any likelihood, sensor by sensor. No gradient; approximate.",
            "nudgepf_local_transport.filter:LocalTransport",
            LocalTransportParameters,
        )
    ]
