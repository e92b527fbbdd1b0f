"""Damped Gauss–Newton, solved in observation space."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class GaussNewtonParameters(Parameters):
    tolerance: float = Field(
        0.01, gt=0, description="Stop when the next step promises less gain in log-weight."
    )
    max_iterations: int = Field(
        10, ge=1, description="Cap on a particle's iterations, of one model run each."
    )


@hookimpl
def nudgepf_optimisers() -> list[Component]:
    summary = "Gauss–Newton: few iterations, of one adjoint sweep a sensor. For sharp readings."
    factory = "nudgepf_gauss_newton.optimiser:GaussNewton"
    return [Component("gauss-newton", summary, factory, GaussNewtonParameters)]
