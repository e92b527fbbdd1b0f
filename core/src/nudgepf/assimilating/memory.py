"""Refusing a run that cannot fit in memory, before it allocates anything."""

from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts
from nudgepf.parallel.memory import require_memory

_NUMBERS_PER_WEIGHT = 6  # every rank holds all weights, old and new, and the ancestors
_COPIES_OF_THE_PAST = 4  # the old, the shifted, the new, and a transform's or a moment's terms
_FEWER = "Lower ensemble.size, or share the particles between machines with mpiexec."


def check_memory(method: Filter, parts: Parts, steps: int) -> None:
    model, team, lag = parts.model, parts.team, parts.smoothing_lag
    each = method.footprint(model, steps) + _COPIES_OF_THE_PAST * lag * model.state_size
    if hasattr(parts.optimiser, "footprint"):
        each += parts.optimiser.footprint(model, steps)  # type: ignore[union-attr]
    common = _NUMBERS_PER_WEIGHT * team.size + method.shared_footprint(model, steps)
    share = 1.0 if model.owned is None else len(model.owned) / model.state_size
    require_memory(
        team,
        share * team.count * each + common,
        f"{team.size:,} particles in windows of {steps:,} steps",
        f"{_FEWER} Or lower output.smoothing_lag, which is {lag:,}." if lag else _FEWER,
    )
