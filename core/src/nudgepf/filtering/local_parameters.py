"""The settings that every local filter takes."""

from pydantic import Field

from nudgepf.parameters import Parameters


class LocalParameters(Parameters):
    radius: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=True,
        description="The distance, in the model's coordinates, at which a reading's weight has "
        "fallen to nothing; inf for no limit. By default about four sensor spacings.",
    )
    inflation: float = Field(
        1.0, ge=1, description="Factor on the members' anomalies after each analysis."
    )
