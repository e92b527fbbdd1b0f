"""The clauses of the model contract about geometry, bounds and inputs.

An older model may mean something of its own by `period` or `bounds`, so those only warn.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.inputs import Inputs, NoInputs
from nudgepf.contracts.model import Model, limits_of, own_slice
from nudgepf.errors import NudgepfError
from nudgepf.geometry.space import Geometry
from nudgepf.testing.model_trial import PARTICLES, ModelTrial
from nudgepf.testing.verdicts import Broken, Doubtful, Skipped, identical, require

_NUDGE = 1e-3


class _MadeUp(Inputs):
    """Values near `level` that change at every step, for any name and time."""

    def __init__(self, names: Sequence[str], dt: float, level: float) -> None:
        super().__init__([0.0], {name: [level] for name in names or ["input"]})
        self._dt, self._level = dt, level

    def at(self, time: float) -> dict[str, float]:
        value = self._level * (1 + math.sin(round(time / self._dt)) / 4)
        return defaultdict(lambda: value, dict.fromkeys(self.names, value))


@contextmanager
def driven(model: Model) -> Iterator[None]:
    """Lend made-up inputs to a model that takes some, and has none."""
    own = getattr(model, "inputs", None)
    if not isinstance(own, NoInputs) or not isinstance(model.input_names, list | tuple):
        yield
        return
    with suppress(NudgepfError):  # a model that refuses them will say what it needs
        model.use_inputs(_MadeUp(model.input_names, getattr(model, "dt", 1.0), 1.0))
    try:
        yield
    finally:
        model.inputs = own


def inputs_have_effect(trial: ModelTrial) -> None:
    """Look inputs up at each step with self.inputs.at(time). These are made up, and near 1."""
    model, end = trial.model, trial.end
    if not isinstance(lent := model.inputs, _MadeUp):
        raise Skipped("The model has inputs of its own.")
    model.use_inputs(_MadeUp(lent.names, model.dt, 2.0))
    try:
        other = trial.advance(trial.start, trial.noise)
    finally:
        model.use_inputs(lent)
    if model.input_names and identical(other, end):
        raise Doubtful("Made-up inputs near 1 and near 2 give one result. Keep no copy of them.")


def bounds(trial: ModelTrial) -> None:
    """bounds is a pair (lower, upper), each a number or (state_size,)."""
    try:
        limits = np.asarray(limits_of(trial.model))
    except ValueError as error:
        raise Doubtful(f"{error} They will not be enforced.") from None
    lower, upper = own_slice(trial.model, limits)
    for method, states in (("sample_prior", trial.prior), ("advance", trial.end)):
        if ((states < lower) | (states > upper)).any():
            raise Doubtful(f"{method} leaves the `bounds`. Only combined states are clipped.")


def geometry(trial: ModelTrial) -> None:
    """advance and observe must take a state or a noise that is changed a little."""
    model = trial.model
    has_noise = model.noise_coordinates is not None
    if not has_noise and model.coordinates is None:
        raise Skipped("There are no coordinates, so local filters will not run.")
    try:
        space = Geometry(model)
    except NudgepfError as error:
        is_meant = has_noise or isinstance(model.period, list | tuple | np.ndarray)
        raise (Broken if is_meant else Doubtful)(str(error)) from None
    if model.owned is not None:
        raise Skipped("Check the positions on one rank.")
    if space.noise is not None and model.stochastic:
        _noise_is_local(trial, space, space.noise)
    _period_is_true(trial, space)
    _sensors_are_local(trial, space)


def checks_for(model: Model) -> list[Callable[[ModelTrial], None]]:
    """The checks of what this model declares."""
    checks = {
        inputs_have_effect: ["input_names"],
        bounds: ["bounds"],
        geometry: ["sensor_coordinates", "noise_coordinates"],
    }
    return [
        check
        for check, names in checks.items()
        if any(getattr(model, name, None) is not None for name in names)
    ]


def _noise_is_local(trial: ModelTrial, space: Geometry, points: Array) -> None:
    which, noise = _some(len(points)), trial.noise[:, :1].copy()
    before = trial.advance(trial.start, noise)
    noise[np.arange(PARTICLES), 0, which] += _NUDGE
    change = np.abs(trial.advance(trial.start, noise) - before)
    far = _far_half(space, points[which])
    require(
        ((change * far).max(axis=1) > 0.8 * change.max(axis=1)).sum() < 2,
        "Noise acts as strongly far from its noise_coordinates as near them. Check their order "
        "and the period. Leave them out if each entry acts everywhere, as a Fourier mode does.",
    )


def _period_is_true(trial: ModelTrial, space: Geometry) -> None:
    """Nudge one end of each axis, and see whether the other end feels more than the middle."""
    for axis, (places, period) in enumerate(zip(space.entries.T, space.period, strict=True)):
        along = (places - places.min()) / np.ptp(places)
        nudged = trial.start + _NUDGE * (along < 0.1)
        change = np.abs(trial.advance(nudged, trial.noise) - trial.end).max(axis=0)
        middle, end = change[abs(along - 0.6) < 0.1], change[along > 0.9].max(initial=0)
        crosses = len(middle) and end > max(10 * middle.max(), 0.01 * change.max())
        if period == math.inf and crosses:
            raise Doubtful(f"Axis {axis} seems to wrap round. If so, give its length in `period`.")
        if period < math.inf and end == 0 < change[along >= 0.1].max(initial=0):
            raise Doubtful(f"Axis {axis} has a `period`, but nothing crosses from end to end.")


def _sensors_are_local(trial: ModelTrial, space: Geometry) -> None:
    which, nudge = _some(len(space.sensors)), _NUDGE * trial.normal("nudge", len(space.entries))
    far = _far_half(space, space.sensors[which])
    from_far, from_near = (
        np.abs(trial.observe(trial.end + nudge * part) - trial.observed)[range(PARTICLES), which]
        for part in (far, ~far)
    )
    if (from_far > 100 * from_near).any():
        raise Doubtful(
            "A sensor reads the state far from its sensor_coordinates, so local filters will "
            "misuse it. Check their order, and give NaN for a sensor that is not at a point."
        )


def _some(count: int) -> np.ndarray:
    return (np.array([0.13, 0.41, 0.77]) * count).astype(int)


def _far_half(space: Geometry, points: Array) -> np.ndarray:
    distance = space.distance(points[:, None], space.entries)
    return distance > 1.001 * np.median(distance, axis=1, keepdims=True)
