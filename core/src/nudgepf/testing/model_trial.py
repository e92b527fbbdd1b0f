"""One small window of a model, which all of its checks share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Linearisation, Model, provides
from nudgepf.draws import Draws
from nudgepf.errors import NudgepfError
from nudgepf.testing.verdicts import Broken, Doubtful, Skipped, identical, require, require_array

PARTICLES = 3
COTANGENTS = 2
SEED = 1
_STEPS_BEFORE = 7  # so that a model which takes every window to begin at zero is found out


class ModelTrial:
    """Calls the model on copies and copies its answers, so that one fault fails one check."""

    def __init__(self, model: Model, steps: int, tolerance: float) -> None:
        if steps < 2 or not 0 < tolerance < 1:
            raise NudgepfError("steps must be at least 2, and tolerance between 0 and 1.")
        self.model, self.steps, self.tolerance = model, steps, tolerance

    @property
    def time(self) -> float:
        return _STEPS_BEFORE * self.model.dt

    @cached_property
    def prior(self) -> Array:
        return self.sample_prior(Draws(SEED, PARTICLES))

    @cached_property
    def start(self) -> Array:
        """A step on from the prior, so that particles differ even if the prior is one state."""
        return self.advance(self.prior, self.normal("start", 1, self.model.noise_size), 0.0)

    @cached_property
    def noise(self) -> Array:
        return self.normal("noise", self.steps, self.model.noise_size)

    @cached_property
    def end(self) -> Array:
        return self.advance(self.start, self.noise)

    @cached_property
    def observed(self) -> Array:
        return self.observe(self.end)

    @cached_property
    def cotangents(self) -> Array:
        return self.normal("cotangents", COTANGENTS, self.model.sensor_count)

    @cached_property
    def gradients(self) -> Array:
        return self.pull_back(self.linearise(self.start, self.noise), self.cotangents)

    def normal(self, purpose: str, *shape: int) -> Array:
        return Draws(SEED, PARTICLES, purpose=purpose).normal(*shape)

    def sample_prior(self, draws: Draws) -> Array:
        model = self.model
        width = model.state_size if model.owned is None else len(model.owned)
        return _kept("sample_prior's result", model.sample_prior(draws), (draws.count, width))

    def advance(self, state: Array, noise: Array, time: float | None = None) -> Array:
        end = self.model.advance(state.copy(), noise.copy(), self.time if time is None else time)
        return _kept("advance's result", end, state.shape)

    def observe(self, state: Array) -> Array:
        shape = (len(state), self.model.sensor_count)
        return _kept("observe's result", self.model.observe(state.copy()), shape)

    def linearise(self, state: Array, noise: Array) -> Linearisation:
        if not provides(self.model, "linearise"):
            raise Skipped("There is no linearise, so filters that need gradients will not run.")
        found = self.model.linearise(state.copy(), noise.copy(), self.time)
        require(
            all(hasattr(found, name) for name in ("state", "observed", "pull_back")),
            "linearise must return nudgepf.Linearisation(state, observed, pull_back).",
        )
        return Linearisation(
            _kept("linearise's state", found.state, state.shape),
            _kept("linearise's observed", found.observed, (len(state), self.model.sensor_count)),
            found.pull_back,
        )

    def pull_back(self, found: Linearisation, cotangents: Array) -> Array:
        shape = (*cotangents.shape[:2], self.steps, self.model.noise_size)
        what = "pull_back's result, (N, k, steps, noise),"
        return _kept(what, found.pull_back(cotangents.copy()), shape)

    def close(self, found: Array, expected: Array) -> bool:
        """Whether two ways to one answer agree, as far as an iterative solver would let them."""
        scale = np.abs(expected).max(initial=0.0)
        return bool((np.abs(found - expected) <= self.tolerance * scale).all())

    def require_close(self, found: Array, expected: Array, fault: str, advice: str) -> None:
        if not self.close(found, expected):
            raise Broken(f"{fault} (by {np.abs(found - expected).max():.1e}). {advice}")

    def require_same(
        self, pairs: dict[str, tuple[Array, Array]], fault: str, advice: str, doubt: str
    ) -> None:
        """Each method's two answers should match bit for bit. Round-off earns only a warning."""
        for method, (found, expected) in pairs.items():
            self.require_close(found, expected, f"{method} {fault}", advice)
        for method, (found, expected) in pairs.items():
            if not identical(found, expected):
                raise Doubtful(f"{method} {fault}, though only in its last digits. {doubt}")


def require_untouched(method: str, call: Callable[..., Any], **inputs: Array) -> Any:
    copies = {name: array.copy() for name, array in inputs.items()}
    result = call(*copies.values())
    for name, array in inputs.items():
        require(
            identical(copies[name], array),
            f"{method} changes its `{name}`, which filters use again. Work on a copy: "
            f"write `{name} = {name} + ...`, not `{name} += ...`.",
        )
    return result


def _kept(what: str, value: object, shape: tuple[int, ...]) -> Array:
    return require_array(what, value, shape).copy()
