"""The guided particle filter: the linearised optimal proposal, with look-ahead resampling."""

from pydantic import Field

from nudgepf import Component, MoveParameters, hookimpl


class GuidedParameters(MoveParameters):
    """The jitter and the ladder act only in windows that are too nonlinear for the guide."""

    threshold: float = Field(
        0.5, ge=0, le=1, description="Temper if the guided particles' ESS fraction is under this."
    )
    share_jacobian: bool = Field(
        True,
        description="Use the Jacobian at the ensemble's mean for all particles, in windows where "
        "a few probes show it to be about as good as their own. This saves most adjoint sweeps.",
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "Draw each particle's noise given the reading. Exact and cheap; needs a gradient."
    return [Component("guided", summary, "nudgepf_guided.filter:Guided", GuidedParameters)]
