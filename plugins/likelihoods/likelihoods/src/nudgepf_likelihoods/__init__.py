"""Likelihoods for counts, for errors with heavy tails, and for errors that multiply."""

from typing import Annotated

from pydantic import Field, PositiveFloat

from nudgepf import Component, Parameters, hookimpl

PerSensor = PositiveFloat | Annotated[list[PositiveFloat], Field(min_length=1)]


class NegativeBinomialParameters(Parameters):
    dispersion: PerSensor = Field(
        description="k, where a count of mean μ has variance μ + μ²/k. One number, or one for "
        "each sensor."
    )


class StudentParameters(Parameters):
    scale: PerSensor = Field(
        description="The size of a usual error, in the readings' units. One number, or one for "
        "each sensor."
    )
    degrees: PerSensor = Field(
        4.0, description="Degrees of freedom: the fewer, the more often an error is gross."
    )


class LogNormalParameters(Parameters):
    sigma: PerSensor = Field(
        description="Standard deviation of a reading's natural logarithm: 0.1 is about 10 %. One "
        "number, or one for each sensor."
    )


@hookimpl
def nudgepf_likelihoods() -> list[Component]:
    return [
        Component(
            "poisson",
            "Counts, whose mean and variance are the sensor's value.",
            "nudgepf_likelihoods.counts:Poisson",
        ),
        Component(
            "negative-binomial",
            "Counts, whose mean is the sensor's value, and which scatter more than Poisson's.",
            "nudgepf_likelihoods.counts:NegativeBinomial",
            NegativeBinomialParameters,
        ),
        Component(
            "student-t",
            "Errors with heavy tails, so that an outlier has little pull.",
            "nudgepf_likelihoods.student:Student",
            StudentParameters,
        ),
        Component(
            "log-normal",
            "Positive readings with a relative error. The sensor's value is their median.",
            "nudgepf_likelihoods.log_normal:LogNormal",
            LogNormalParameters,
        ),
    ]
