"""A guard against steps of which pyadjoint sees only a part."""

from collections.abc import Callable

import numpy as np

from nudgepf import Array, Draws, Linearisation, NudgepfError

# Large steps suit a loose solver, and small ones a strongly nonlinear model.
_STEP_SIZES = (1e-2, 1e-4, 1.0, 1e-6)
_TOLERANCE = 0.01  # `check-model` is the sharp test; this one must never refuse a sound loop
_STEPS = 2  # so that the state's own derivative counts too


def check_gradient(linearise: Callable[[Array], Linearisation], noise_size: int) -> None:
    """Compare the adjoint of `linearise(noise)`, for one particle, with centred differences."""
    draws = Draws(0, 1, purpose="gradient check")
    noise = draws.normal(_STEPS, noise_size)
    window = linearise(noise)
    weights = draws.normal(1, window.observed.shape[1])
    gradient = window.pull_back(weights)[:, 0]
    if not np.isfinite(window.observed).all():
        return  # a failed step says nothing of the adjoint
    # Partly along the gradient, so that the slope cannot be small by chance.
    direction = draws.normal(_STEPS, noise_size)
    direction *= np.copysign(1.0, np.vdot(gradient, direction))
    if gradient.any():
        direction += gradient / np.linalg.norm(gradient)
    claimed, slopes = np.vdot(gradient, direction), []
    for size in _STEP_SIZES:
        up, down = (linearise(noise + step * direction).observed for step in (size, -size))
        slopes.append(np.vdot(weights, up - down) / (2 * size))
        if abs(slopes[-1] - claimed) <= _TOLERANCE * abs(claimed):
            return
    raise NudgepfError(
        f"pyadjoint's gradient of the Loop is wrong: it gives a slope of {claimed:.4g} where "
        f"differences give {slopes[0]:.4g}. It does not see `.dat.data`, `bc.apply`, `float()` of "
        "a result, or a Constant or boundary expression that depends on the state or noise. Use "
        "`assign`, `interpolate` and solves, or a filter that needs no gradient."
    )
