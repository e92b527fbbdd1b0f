"""The temper-jitter particle filter."""

from nudgepf import Component, MoveParameters, hookimpl


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "Bring each reading in by degrees, with MCMC moves. Robust, and needs no gradient."
    factory = "nudgepf_temper_jitter.filter:TemperJitter"
    return [Component("temper-jitter", summary, factory, MoveParameters)]
