"""The clauses of the model contract about `linearise`."""

from functools import partial

import numpy as np

from nudgepf.arrays import Array
from nudgepf.testing.model_trial import COTANGENTS, ModelTrial, require_untouched
from nudgepf.testing.verdicts import Broken, Doubtful, require

_STEP_SIZES = 0.1 / 8.0 ** np.arange(7)
_ROUND_OFF = 16 * np.finfo(float).eps


def linearise_matches_advance(trial: ModelTrial) -> None:
    """linearise takes the arguments of advance."""
    found = trial.linearise(trial.start, trial.noise)
    advice = "Take the same steps as advance, from the same `time`, and observe the end."
    for name, expected in (("state", trial.end), ("observed", trial.observed)):
        fault = f"linearise's {name} is not what advance and observe give"
        trial.require_close(getattr(found, name), expected, fault, advice)
    linearise = partial(trial.model.linearise, time=trial.time)
    require_untouched("linearise", linearise, state=trial.start, noise=trial.noise)


def taylor_test(trial: ModelTrial) -> None:
    """pull_back maps cotangents (N, k, sensors) to (N, k, steps, noise)."""
    cotangent = trial.cotangents[:, :1]
    gradient = trial.pull_back(trial.linearise(trial.start, trial.noise), cotangent)[:, 0]
    require(np.isfinite(gradient).all(), "pull_back gives NaN or infinity. Mend its arithmetic.")
    direction = trial.normal("direction", trial.steps, trial.model.noise_size)
    claimed = (gradient * direction).sum(axis=(1, 2))
    # Centred differences leave a remainder of order h², until the solver's own error takes over.
    # So shrink h, and trust the slope that agrees best with the one before it.
    best, blur, coarser = claimed, np.inf, None
    for size in _STEP_SIZES:
        slope, round_off = _slope(trial, cotangent[:, 0], direction, size)
        if _norm(slope - claimed) <= 10 * trial.tolerance * _norm(slope) + round_off:
            return
        if coarser is not None and (change := _norm(slope - coarser) + round_off) < blur:
            best, blur = slope, change
        coarser = slope
    if _norm(best - claimed) > 3 * blur:
        raise Broken(_wrong_gradient(claimed, best))
    if blur > 0.01 * _norm(best):
        raise Doubtful(
            "The model is too rough in its noise for differences to test the adjoint. "
            "Tighten the solver's tolerance, or check fewer steps."
        )


def several_cotangents(trial: ModelTrial) -> None:
    """pull_back maps (N, k, sensors) to (N, k, steps, noise) for any k, any number of times."""
    found = trial.linearise(trial.start, trial.noise)
    require_untouched("pull_back", found.pull_back, cotangents=trial.cotangents)
    singly = [
        trial.pull_back(trial.linearise(trial.start, trial.noise), trial.cotangents[:, [k]])
        for k in range(COTANGENTS)
    ]
    trial.require_close(
        trial.gradients,
        np.concatenate(singly, axis=1),
        f"pull_back gives {COTANGENTS} cotangents other results together than one at a time",
        "Carry axis 1 through the whole sweep, and mix nothing along it.",
    )


def pull_back_lasts(trial: ModelTrial) -> None:
    """pull_back may be called any number of times, also after other calls to the model."""
    expected = trial.gradients
    found = trial.linearise(trial.start, trial.noise)
    trial.pull_back(found, -trial.cotangents)
    trial.linearise(trial.end, -trial.noise)
    trial.advance(trial.end, -trial.noise)
    trial.require_close(
        trial.pull_back(found, trial.cotangents),
        expected,
        "pull_back gives another result after further calls",
        "Keep the stored states in its closure, not on the model, and do not use them up.",
    )


def adjoint_batch_independence(trial: ModelTrial) -> None:
    """linearise and pull_back must take a batch of any size, and give NaN for NaN: do not raise."""
    start = trial.start[[2, 1]]
    start[1] = np.nan
    with_nan = trial.pull_back(
        trial.linearise(start, trial.noise[[2, 1]]), trial.cotangents[[2, 1]]
    )
    alone = trial.pull_back(trial.linearise(trial.start[:1], trial.noise[:1]), trial.cotangents[:1])
    trial.require_same(
        {"pull_back": (np.vstack([alone, with_nan[:1]]), trial.gradients[::2])},
        "gives a particle another result alone, or beside one that is NaN",
        "Treat each row by itself: look for a sum or mean over axis 0.",
        "Results will differ with the number of ranks. Avoid one matrix product over the batch.",
    )


CHECKS = [
    linearise_matches_advance,
    taylor_test,
    several_cotangents,
    pull_back_lasts,
    adjoint_batch_independence,
]


def _slope(trial: ModelTrial, weights: Array, direction: Array, size: float) -> tuple[Array, float]:
    """Each particle's centred difference of weights · observed, and the round-off in it."""
    up, down = (
        weights * trial.observe(trial.advance(trial.start, trial.noise + step * direction))
        for step in (size, -size)
    )
    return (up - down).sum(axis=1) / (2 * size), _ROUND_OFF * _norm(up) / size


def _wrong_gradient(claimed: Array, measured: Array) -> str:
    error = _norm(claimed - measured) / max(_norm(claimed), _norm(measured))
    fault = f"pull_back is not the gradient of the observed values in the noise ({error:.1e} off)."
    ratios = claimed / measured
    if np.ptp(ratios) < 1e-3 * abs(ratios[0] - 1):
        return f"{fault} It is {ratios[0]:.4g} times the true one: look for a sign, dt or √dt."
    return (
        f"{fault} Start from the transpose of observe's Jacobian, sweep from the last step to "
        "the first, and transpose each step's Jacobian at the state where that step began."
    )


def _norm(values: Array) -> float:
    return float(np.linalg.norm(values))
