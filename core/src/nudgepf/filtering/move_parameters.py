"""Parameters that filters inherit along with the jitter and the tempering ladder."""

from typing import Literal

from pydantic import Field

from nudgepf.parameters import Parameters


class MoveParameters(Parameters):
    """Subclass this to offer the jitter's and the ladder's settings under their usual names."""

    jitter_steps: int = Field(5, ge=0, description="MCMC moves after each resampling.")
    jitter_delta: float = Field(
        0.15, gt=0, le=2, description="Size δ of a move; at 2 it redraws the noise afresh."
    )
    jitter_move: Literal["pcn", "langevin"] = Field(
        "pcn", description="Plain pCN moves, or Langevin pCN, which follows the model's gradient."
    )
    jitter_adapt: bool = Field(
        False, description="Tune δ toward jitter_acceptance, from earlier rounds only."
    )
    jitter_acceptance: float = Field(
        0.4, gt=0, lt=1, description="Share of accepted moves that jitter_adapt aims at."
    )
    target_ess: float = Field(
        0.8, gt=0, lt=1, description="ESS fraction that each rise of the tempering keeps."
    )
    max_rounds: int = Field(
        200, ge=1, description="Cap on tempering rounds in a window; the last takes all the rest."
    )
