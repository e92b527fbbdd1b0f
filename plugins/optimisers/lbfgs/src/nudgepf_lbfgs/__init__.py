"""L-BFGS for a whole batch of particles at once."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class LbfgsParameters(Parameters):
    tolerance: float = Field(
        0.2, gt=0, description="Stop when the next step promises less gain in log-weight."
    )
    max_iterations: int = Field(
        20, ge=1, description="Cap on a particle's iterations, of one model run each."
    )
    memory: int = Field(8, ge=1, description="Past steps that shape the next one.")


@hookimpl
def nudgepf_optimisers() -> list[Component]:
    summary = "L-BFGS on all particles at once, with one adjoint sweep an iteration."
    return [Component("lbfgs", summary, "nudgepf_lbfgs.optimiser:Lbfgs", LbfgsParameters)]
