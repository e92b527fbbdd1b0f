"""A filter, as its author would have packaged it for nudgepf 0.1.0."""

from pydantic import Field

import nudgepf


class WideParameters(nudgepf.MoveParameters):
    width: float = Field(1.05, gt=0, description="Standard deviation of the proposed noise.")


@nudgepf.hookimpl
def nudgepf_filters():
    factory = "wide_proposal.filter:Wide"
    return [nudgepf.Component("wide-proposal", "Wider noise, then moves.", factory, WideParameters)]
