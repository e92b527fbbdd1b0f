"""The likelihood contract, clause by clause. Only `potential` is required."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from nudgepf.arrays import Array
from nudgepf.testing.verdicts import Skipped, Verdict, identical, judge, require, require_array

_DRAWS = 2000


class _Trial:
    def __init__(self, likelihood: Any, sensor_count: int) -> None:
        self.likelihood, self.sensors = likelihood, np.arange(sensor_count)

    @cached_property
    def observed(self) -> Array:
        """Five particles' values, close together and well inside the domain."""
        low, high = getattr(self.likelihood, "domain", None) or (0.0, math.inf)
        low = low if low > -math.inf else min(0.0, high - 6)
        shares = np.random.default_rng(1).uniform(0.45, 0.55, (5, len(self.sensors)))
        return low + min(high - low, 6) * shares

    def method(self, name: str) -> Any:
        if not callable(getattr(self.likelihood, name, None)):
            raise Skipped(f"It has no `{name}`.")
        return getattr(self.likelihood, name)

    def draw(self, count: int) -> Array:
        """Readings of the first particle."""
        observed = np.repeat(self.observed[:1], count, axis=0)
        found = self.method("draw")(observed, self.sensors, np.random.default_rng(1))
        return require_array("The draw", found, observed.shape, np.number).astype(float)

    @cached_property
    def reading(self) -> Array:
        can_draw = callable(getattr(self.likelihood, "draw", None))
        return self.draw(1)[0] if can_draw else np.round(self.observed[0])

    def potential(self, observed: Array) -> Array:
        return self.likelihood.potential(observed, self.reading, self.sensors)


def examine_likelihood(likelihood: Any, sensor_count: int = 2) -> Iterator[Verdict]:
    return judge(_Trial(likelihood, sensor_count), [shapes], [purity, terms, gradient, draws])


def shapes(trial: _Trial) -> None:
    """potential(observed, reading, sensors) gives a number for each row of `observed`."""
    found = require_array("The potential", trial.potential(trial.observed.copy()), (5,))
    require(np.isfinite(found).all(), "The potential is not finite. Declare its `domain`.")


def purity(trial: _Trial) -> None:
    """A particle's potential depends on its own values alone."""
    observed = trial.observed.copy()
    together = trial.potential(observed)
    require(identical(observed, trial.observed), "It changes `observed`. Work on a copy.")
    alone = [trial.potential(row[None])[0] for row in observed]
    require(identical(together, alone), "A row's potential depends on its batch, or on chance.")


def terms(trial: _Trial) -> None:
    """Any of the sensors may be missing: `sensors` says which the columns are."""
    found = trial.method("terms")(trial.observed, trial.reading, trial.sensors)
    require_array("The terms", found, trial.observed.shape)
    alone = [
        trial.likelihood.potential(trial.observed[:, one], trial.reading[one], one)
        for one in trial.sensors[:, None]
    ]
    require(
        np.allclose(found.T, alone) and np.allclose(sum(alone), trial.potential(trial.observed)),
        "Each term must be the potential of its sensor alone, and the potential their sum. Look "
        "up a sensor's settings by `sensors`, not by column.",
    )


def gradient(trial: _Trial) -> None:
    """gradient(observed, reading, sensors) has the shape of `observed`."""
    observed = trial.observed
    found = trial.method("gradient")(observed, trial.reading, trial.sensors)
    require_array("The gradient", found, observed.shape)
    step = 1e-4 * np.ptp(observed)
    moves = step * np.eye(len(trial.sensors))
    slopes = np.array(
        [trial.potential(observed + d) - trial.potential(observed - d) for d in moves]
    )
    require(
        np.abs(found - slopes.T / (2 * step)).max() <= 1e-4 * np.abs(found).max() + 1e-8,
        "The gradient is not that of the potential, −log p, in the observed values.",
    )


def draws(trial: _Trial) -> None:
    """draw(observed, sensors, generator) gives a reading for each entry of `observed`."""
    readings, likelihood = trial.draw(_DRAWS), trial.likelihood
    require(identical(readings, trial.draw(_DRAWS)), "Draw from `generator` alone.")
    if callable(getattr(likelihood, "outside", None)):
        refused = likelihood.outside(readings, trial.sensors)
        require(not np.any(refused), "`outside` refuses readings that `draw` gives.")

    def log_ratios(step: float) -> Array:
        near = trial.observed[0] + step * np.array([[0.0], [-1.0], [1.0]])
        found = np.transpose([likelihood.potential(near, y, trial.sensors) for y in readings])
        return found[0] - found[1:]

    # If p(y | a) drew y, then p(y | b) / p(y | a) averages one. A b near a keeps that ratio tame.
    reach = float(np.ptp(trial.observed))
    sharpness = log_ratios(1e-4 * reach).std() / 1e-4
    below, above = np.expm1(log_ratios(reach / max(1.0, 3 * sharpness)))
    if min(below.min(), above.min()) == -1:
        raise Skipped("Its support moves with the observed values, so the draws cannot be tested.")
    for misses in (above - below, above + below):  # for the centre, and for the spread
        require(
            abs(misses.mean()) <= 5 * misses.std() / math.sqrt(_DRAWS),
            "The draws do not follow exp(−potential). Check their centre and spread, and keep "
            "every part of the potential that depends on the observed values.",
        )
