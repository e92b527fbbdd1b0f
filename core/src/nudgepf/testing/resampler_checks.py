"""The resampler contract, clause by clause."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.resampler import Resampler
from nudgepf.testing.verdicts import Verdict, identical, judge, require, require_array

_UNEVEN = np.array([0.02, 0.31, 0.0, 0.07, 0.18, 0.005, 0.415])
_REPEATS = 4000


def examine_resampler(resampler: Resampler) -> Iterator[Verdict]:
    return judge(resampler, [shapes], [inputs_unchanged, purity, zero_weights, unbiased])


def shapes(resampler: Resampler) -> None:
    """A resampler is called as resampler(weights, generator), with one weight or more."""
    for weights in (_UNEVEN, np.ones(1), np.full(1000, 0.001)):
        _ancestors(resampler, weights, np.random.default_rng(1))


def inputs_unchanged(resampler: Resampler) -> None:
    """A resampler must leave the weights as they were."""
    weights = _UNEVEN.copy()
    resampler(weights, np.random.default_rng(1))
    require(identical(weights, _UNEVEN), "It changes the weights. Work on a copy.")


def purity(resampler: Resampler) -> None:
    """The same weights and generator must give the same ancestors."""
    for seed in range(20):
        one, other = (_ancestors(resampler, _UNEVEN, np.random.default_rng(seed)) for _ in range(2))
        require(
            identical(one, other),
            "The same generator gives other ancestors, so ranks would disagree. Draw from "
            "`generator` alone, and keep nothing between calls.",
        )


def zero_weights(resampler: Resampler) -> None:
    """Weights may be zero, and uniform draws may be 0 or just under 1."""
    # Ten tenths add up to just under one.
    cases = [np.array([0.0, *[0.1] * 10, 0.0]), np.array([0.0, 1.0, 0.0]), _UNEVEN]
    generators = [_Stuck(0.0), _Stuck(np.nextafter(1.0, 0.0)), *np.random.default_rng(1).spawn(20)]
    for weights in cases:
        for generator in generators:
            require(
                weights[_ancestors(resampler, weights, generator)].all(),
                "It picks a particle of weight zero, which may be NaN. Divide the cumulative "
                "weights by their last, keep points under 1, and search with side='right'.",
            )


def unbiased(resampler: Resampler) -> None:
    """A resampler may be called many times with one generator."""
    generator, size = np.random.default_rng(1), len(_UNEVEN)
    picks = np.concatenate([_ancestors(resampler, _UNEVEN, generator) for _ in range(_REPEATS)])
    copies, expected = np.bincount(picks, minlength=size) / _REPEATS, size * _UNEVEN
    # The standard error of independent draws, which no sensible scheme exceeds.
    excess = np.abs(copies - expected) - 5 * np.sqrt(expected * (1 - _UNEVEN) / _REPEATS)
    worst = int(excess.argmax())
    require(
        excess[worst] <= 0,
        f"A particle of weight {_UNEVEN[worst]} among {size} gets {copies[worst]:.3f} copies on "
        f"average. It must get N times its weight, {expected[worst]:.3f}: round at random.",
    )


def _ancestors(resampler: Resampler, weights: Array, generator: np.random.Generator) -> Indices:
    found = resampler(weights.copy(), generator)
    require_array("The result", found, weights.shape, np.integer)
    require(
        ((found >= 0) & (found < len(weights))).all(),
        f"It gives an index outside 0 to {len(weights) - 1}. Round-off can leave the weights' sum "
        "under 1: divide the cumulative weights by their last, and keep points under 1.",
    )
    return found


class _Stuck(np.random.Generator):
    """Every uniform draw is one value: a case that a long run meets sooner or later."""

    def __init__(self, value: float) -> None:
        super().__init__(np.random.PCG64(1))
        self._value = value

    def random(self, size: Any = None, *args: Any, **kwargs: Any) -> Any:
        return self._value if size is None else np.full(size, self._value)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + (high - low) * self.random(size)
