"""The four classical resampling schemes."""

from nudgepf import Component, hookimpl

_SUMMARIES = {
    "systematic": "One random offset for an evenly spaced comb. The default.",
    "stratified": "One random point in each of N equal strata.",
    "residual": "The whole part of each expected count, and the rest at random.",
    "multinomial": "Independent draws: the simplest and the noisiest.",
}


@hookimpl
def nudgepf_resamplers() -> list[Component]:
    return [
        Component(name, summary, f"nudgepf_resampling.schemes:{name.title()}")
        for name, summary in _SUMMARIES.items()
    ]
