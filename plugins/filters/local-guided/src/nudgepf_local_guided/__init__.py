"""The local guided filter: choose the start states locally, then steer the noise."""

from nudgepf import Component, LocalParameters, hookimpl


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "The guided filter, patch by patch, for large domains. Needs a gradient; approximate."
    factory = "nudgepf_local_guided.filter:LocalGuided"
    return [Component("local-guided", summary, factory, LocalParameters)]
