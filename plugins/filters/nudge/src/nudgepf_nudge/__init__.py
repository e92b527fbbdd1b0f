"""The global Girsanov nudged particle filter of Singh, Hope-Collins, Cotter and Crisan."""

from typing import Literal

from pydantic import Field

from nudgepf import Component, MoveParameters, hookimpl


class NudgeParameters(MoveParameters):
    jitter_delta: float = Field(
        0.05, gt=0, le=2, description="Size δ of a move; at 2 it redraws the noise afresh."
    )
    sigma: float = Field(
        10.0,
        ge=0,
        le=1e12,
        description="Stage 2's price on fit: a small σ evens out the weights, a large σ lets "
        "each particle fit the reading as well as it can.",
    )
    stages: Literal[1, 3] = Field(
        3, description="3 runs all three stages; 1 switches stages 2 and 3 off."
    )
    target_tolerance: float = Field(
        0.1, gt=0, description="How near stage 3 must come to a target, in units of log-weight."
    )
    theta_0: float = Field(
        1.0,
        gt=0,
        le=1,
        description="Share of the potential that the nudge takes in. Under 1, tempering brings "
        "in the rest.",
    )
    variant: Literal["exact", "published"] = Field(
        "exact",
        description="'published' is BIASED, for comparison only: it keeps the sign and the order "
        "of draws that the paper prints. With sigma = 0.1 it behaves as the paper describes.",
    )


@hookimpl
def nudgepf_filters() -> list[Component]:
    summary = "Steer each particle's noise toward the reading, in three stages. Needs gradients."
    return [Component("nudge", summary, "nudgepf_nudge.filter:Nudge", NudgeParameters)]
