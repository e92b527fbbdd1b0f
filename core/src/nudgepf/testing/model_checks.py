"""The model contract, clause by clause. A check's docstring is shown if the model crashes in it."""

import math
from collections.abc import Iterator
from functools import partial
from numbers import Integral, Real

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf.draws import Draws
from nudgepf.testing import adjoint_checks, model_extras
from nudgepf.testing.model_trial import PARTICLES, SEED, ModelTrial, require_untouched
from nudgepf.testing.verdicts import (
    Doubtful,
    Verdict,
    identical,
    judge,
    require,
    require_array,
)


def examine_model(model: Model, steps: int, tolerance: float) -> Iterator[Verdict]:
    forward = [
        inputs_unchanged,
        purity,
        prior,
        batch_independence,
        memory_layout,
        step_by_step,
        failed_particles,
        noise_has_effect,
    ]
    trial = ModelTrial(model, steps, tolerance)
    checks = [*forward, *model_extras.checks_for(model), *adjoint_checks.CHECKS]
    with model_extras.driven(model):
        yield from judge(trial, [attributes, shapes], checks)


def attributes(trial: ModelTrial) -> None:
    """Set dt and the three sizes when the model is made."""
    model = trial.model
    require(isinstance(model, Model), "The model must be an instance of a nudgepf.Model subclass.")
    dt = getattr(model, "dt", None)
    require(
        isinstance(dt, Real) and 0 < float(dt) < math.inf,
        f"dt is {dt!r}. Set it to the length of one step, a positive number.",
    )
    for name, least in (("state_size", 1), ("noise_size", 0), ("sensor_count", 1)):
        size = getattr(model, name, None)
        require(
            isinstance(size, Integral) and int(size) >= least,
            f"{name} is {size!r}. Set it to a whole number, at least {least}.",
        )
    places = {"coordinates": model.state_size, "sensor_coordinates": model.sensor_count}
    for name, rows in places.items():
        if (points := getattr(model, name)) is not None:
            require(
                np.ndim(points) == 2 and len(points) == rows,
                f"{name} has shape {np.shape(points)}. Give it shape ({rows}, dimensions).",
            )
    for name, entries in (model.fields or {}).items():
        require_array(f"fields['{name}']", entries, (np.size(entries),), np.integer)
        require(
            ((entries >= 0) & (entries < model.state_size)).all(),
            f"fields['{name}'] must hold indices from 0 to {model.state_size - 1}.",
        )


def shapes(trial: ModelTrial) -> None:
    """States are (N, state_size), noise is (N, steps, noise_size), and `time` is a number."""
    results = {"sample_prior": trial.prior, "advance": trial.end, "observe": trial.observed}
    for method, result in results.items():
        require(
            np.isfinite(result).all(),
            f"{method} gives NaN or infinity within {trial.steps + 1} steps of the prior. "
            "Check the equations and the parameters, or take a smaller dt.",
        )


def inputs_unchanged(trial: ModelTrial) -> None:
    """advance and observe must leave their arguments as they were."""
    advance = partial(trial.model.advance, time=trial.time)
    require_untouched("advance", advance, state=trial.start, noise=trial.noise)
    require_untouched("observe", trial.model.observe, state=trial.end)


def purity(trial: ModelTrial) -> None:
    """The same arguments must give the same result, whatever was called before."""
    model = trial.model
    end = model.advance(trial.start.copy(), trial.noise.copy(), trial.time)
    observed = model.observe(trial.end.copy())
    kept = end.copy(), observed.copy()
    trial.observe(trial.advance(trial.end, -trial.noise, 0.0))
    for method, now, before in zip(("advance", "observe"), (end, observed), kept, strict=True):
        require(
            identical(now, before),
            f"A later call overwrote what {method} had returned. Return a new array each time.",
        )
    trial.require_same(
        {"advance": (end, trial.end), "observe": (observed, trial.observed)},
        "gives another result when called again with the same arguments",
        "Take all randomness from `noise`, and keep nothing from one call to the next.",
        "A resumed run will not repeat bit for bit. Start each solve from the given state.",
    )


def prior(trial: ModelTrial) -> None:
    """sample_prior must make `draws.count` states, for any count."""
    again = trial.sample_prior(Draws(SEED, PARTICLES))
    last = trial.sample_prior(Draws(SEED, 1, first=PARTICLES - 1))
    trial.require_same(
        {"sample_prior": (np.vstack([again, last]), np.vstack([trial.prior, trial.prior[-1:]]))},
        "does not make each particle from its own draws alone",
        "Take all randomness from draws.normal or draws.uniform, and treat each row by itself.",
        "Results will differ with the number of ranks. Avoid one matrix product over the batch.",
    )


def batch_independence(trial: ModelTrial) -> None:
    """advance and observe must take a batch of any size, even one."""
    batches = [[1], [2, 0]]
    ends = [trial.advance(trial.start[rows], trial.noise[rows]) for rows in batches]
    observed = [trial.observe(trial.end[rows]) for rows in batches]
    order = np.concatenate(batches)
    trial.require_same(
        {
            "advance": (np.vstack(ends), trial.end[order]),
            "observe": (np.vstack(observed), trial.observed[order]),
        },
        "gives a particle another result in another batch",
        "Look for a sum, mean or roll with no `axis`, or a stopping test shared by the batch.",
        "Results will differ with the number of ranks. In place of `state @ A.T`, write "
        "`np.vecdot(A, state[:, None])`, and stop each particle's iterations by its own residual.",
    )


def memory_layout(trial: ModelTrial) -> None:
    """Filters pass slices of larger arrays: call np.ascontiguousarray if you need that."""
    end = trial.model.advance(_strided(trial.start), _strided(trial.noise), trial.time)
    observed = trial.model.observe(_strided(trial.end))
    for method, found, expected in (
        ("advance", end, trial.end),
        ("observe", observed, trial.observed),
    ):
        fault = f"{method} gives another result for arrays that are not contiguous"
        trial.require_close(found, expected, fault, "Call np.ascontiguousarray on them first.")


def step_by_step(trial: ModelTrial) -> None:
    """advance must take any number of steps, even one: read it from noise.shape[1]."""
    state = _one_by_one(trial, trial.model.dt)
    if trial.close(state, trial.end):
        return
    if trial.close(_one_by_one(trial, 0.0), trial.end):
        advice = "It uses `time` for every step: step n begins at time + n * dt."
    else:
        advice = (
            "Step n must use noise[:, n] and begin at time + n * dt, and all that it passes to "
            "the next step must be in the state. If your solver is this loose, raise `tolerance`."
        )
    fault = "A window differs from its steps taken one by one"
    trial.require_close(state, trial.end, fault, advice)


def failed_particles(trial: ModelTrial) -> None:
    """A particle that starts as NaN, or whose solve fails, must come back as NaN: do not raise."""
    start = trial.start.copy()
    start[1] = np.nan
    end = trial.advance(start, trial.noise)
    require(
        np.isnan(end[1]).any(),
        "A particle that starts as NaN comes back as numbers, so a failed solve would pass for a "
        "good one. Let NaN through: look for nan_to_num, fmax or np.where.",
    )
    for method, found, expected in (
        ("advance", end, trial.end),
        ("observe", trial.observe(end), trial.observed),
    ):
        require(
            trial.close(found[::2], expected[::2]),
            f"In {method}, one particle's NaN spoils the others. Treat each row by itself.",
        )


def noise_has_effect(trial: ModelTrial) -> None:
    """advance must take any standard normal noise."""
    moved = not identical(trial.advance(trial.start, -trial.noise / 2), trial.end)
    require(
        trial.model.stochastic or not moved,
        "`stochastic` is False, yet the noise changes the result. Set it to True.",
    )
    if trial.model.stochastic and not moved:
        raise Doubtful(
            "The noise has no effect. If that is meant, set `stochastic` to False, so that "
            "particle filters can warn that they will degenerate."
        )


def _one_by_one(trial: ModelTrial, dt: float) -> Array:
    state = trial.start
    for step in range(trial.steps):
        state = trial.advance(state, trial.noise[:, step : step + 1], trial.time + step * dt)
    return state


def _strided(array: Array) -> Array:
    """The same numbers, with a gap after each."""
    return np.stack([array, np.zeros_like(array)], axis=-1)[..., 0]
