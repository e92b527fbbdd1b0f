"""Stage 3: find how far toward its optimum each particle must go to meet its target.

Along the way f is nearly a parabola with its foot at the optimum, so √(f − f*) is nearly a
straight line. False position on that line keeps a bracket, and seldom needs a second guess.
"""

import numpy as np

from nudgepf import Array, Indices, Minima
from nudgepf_nudge.outlook import Outlook

_MOST_ITERATIONS = 12


def scale_to_targets(
    outlook: Outlook, best: Minima, rows: Indices, targets: Array, tolerance: float
) -> tuple[Array, int, int]:
    """A scale in [0, 1] for each row, the iterations of all, and how many fell back on zero."""
    if not len(rows):
        return np.empty(0), 0, 0
    floor, start = best.value[rows], best.start_value[rows]
    height = np.sqrt(np.maximum(targets - floor, 0.0))

    def miss(values: Array, which: Indices | slice) -> Array:
        return np.sqrt(np.maximum(values - floor[which], 0.0)) - height[which]

    # Row 0 is the bracket's end that falls short of the target, and row 1 the end that is past it.
    ends = np.repeat([[0.0], [1.0]], len(rows), axis=1)
    misses = np.stack([np.maximum(miss(start, slice(None)), 0.0), -height])
    scale = _crossing(ends, misses)
    # Next to either end of the way, the first guess needs no check.
    active = np.flatnonzero(np.minimum(start - targets, targets - floor) > tolerance)
    last_side = np.full(len(rows), -1)
    iterations = failures = 0

    for _ in range(_MOST_ITERATIONS):
        if not len(active):
            break
        iterations += len(active)
        points = outlook.toward(rows[active], best.point, scale[active])
        values = outlook.value(rows[active], points)
        failed = ~np.isfinite(values)
        scale[active[failed]] = 0.0
        failures += int(failed.sum())
        unmet = ~failed & (np.abs(values - targets[active]) > tolerance)
        active, values = active[unmet], values[unmet]

        side = (values < targets[active]).astype(np.intp)
        ends[side, active], misses[side, active] = scale[active], miss(values, active)
        # The Illinois rule: an end that has stayed put twice counts for half.
        misses[1 - side, active] *= np.where(side == last_side[active], 0.5, 1.0)
        last_side[active] = side
        scale[active] = _crossing(ends[:, active], misses[:, active])
    return scale, iterations, failures


def _crossing(ends: Array, misses: Array) -> Array:
    fall = np.maximum(misses[0] - misses[1], np.finfo(float).tiny)
    return ends[0] + (ends[1] - ends[0]) * (misses[0] / fall)
