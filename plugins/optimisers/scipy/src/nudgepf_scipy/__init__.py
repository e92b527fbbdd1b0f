"""Any method of `scipy.optimize.minimize`, a particle at a time."""

from pydantic import Field

from nudgepf import Component, Parameters, hookimpl


class ScipyParameters(Parameters):
    method: str = Field(
        "L-BFGS-B", description="A method of scipy.optimize.minimize, such as BFGS or Powell."
    )
    tolerance: float = Field(1e-3, gt=0, description="SciPy's `tol`; each method reads it its way.")
    max_iterations: int = Field(
        50, ge=1, description="Cap on a particle's iterations; for Nelder-Mead, in each dimension."
    )
    options: dict[str, bool | int | float | str] = Field(
        {}, description="More of the method's own options, under SciPy's names."
    )


@hookimpl
def nudgepf_optimisers() -> list[Component]:
    summary = "Any method of scipy.optimize.minimize, a particle at a time. Slow, but flexible."
    return [Component("scipy", summary, "nudgepf_scipy.optimiser:Scipy", ScipyParameters)]
