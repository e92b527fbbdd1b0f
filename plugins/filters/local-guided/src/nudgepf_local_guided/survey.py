"""The Jacobian G of the sensors in a window's noise, from a few adjoint sweeps at the mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nudgepf import Array, Ensemble, Team, Window
from nudgepf_local_guided.guide import Guide
from nudgepf_local_guided.layout import Layout

# A row of G may be cut by this much of its reading's error or, if that is more, of its forecast's
# spread. On SKS a tenth of this allowance changes no error in its third digit.
_OF_ERROR, _OF_SPREAD = 0.05, 0.02
_BUNDLE = 3  # sweeps in one call. It is fixed, so that the rank count cannot change the bits.
_RETRY = 16  # windows between tries of closer sensors. A try that fails doubles a window's sweeps.
_MOST_NUMBERS = 1 << 27  # G is not widened beyond 1 GB
_TOO_WIDE = (
    "The noise reaches the sensors from too far for 'local-guided' to hold all of its effect, so "
    "the guide is rough. Check the model's noise_coordinates, or use 'letkf'."
)


class Survey(NamedTuple):
    guide: Guide | None
    """None if the solve at the mean failed, or its adjoint did."""
    sweeps: int
    memory: dict[str, float]


def survey(
    window: Window,
    ensemble: Ensemble,
    observed: Array,
    layouts: Callable[[int], Layout],
    variance: Array,
) -> Survey:
    """Set the sensors of a colour further apart, level by level, until the cut does no harm."""
    spread = np.sqrt(_mean((observed - _mean(observed, ensemble, window)) ** 2, ensemble, window))
    allowance = np.hypot(_OF_ERROR * np.sqrt(variance), _OF_SPREAD * spread)
    sweeper = _Sweeper(window, _mean(ensemble.state, ensemble, window), allowance)
    level = int(ensemble.memory.get("level", 0))
    if window.number % _RETRY == 0 and level > -_RETRY:
        level -= 1
    while True:
        guide, cut = sweeper.guide(layouts(level), variance)
        if not np.isfinite(cut):
            return Survey(None, sweeper.sweeps, dict(ensemble.memory))
        if cut <= 1 or 2 * guide.size > _MOST_NUMBERS:
            break
        level += 1
        del guide  # before the next is made
    if cut > 1:
        window.warn(_TOO_WIDE)
    return Survey(guide, sweeper.sweeps, {"level": level})


def centre(draws: Array, team: Team) -> None:
    """Give normal draws a mean of exactly zero, in place, while each keeps its variance."""
    draws -= team.sum(draws) / team.size
    draws *= (team.size / (team.size - 1)) ** 0.5


class _Sweeper:
    """The adjoint at one state and zero noise. The ranks share its sweeps out."""

    def __init__(self, window: Window, state: Array, allowance: Array) -> None:
        self._window, self._allowance = window, allowance
        self.sweeps = 0
        calm = np.zeros((1, window.steps, window.model.noise_size))
        _, self._pull_back = window.linearise(state[None], calm)
        if window.team.rows.start:
            window.tally.model_steps -= window.steps  # every rank makes this run; one counts it

    def guide(self, layout: Layout, variance: Array) -> tuple[Guide, float]:
        """G from a sweep for each colour, and what cutting them up lost, in allowances.

        One more sweep measures the loss: that of a random mix of all the sensors.
        """
        window, allowance = self._window, self._allowance
        mix = window.draws("probe").shared().standard_normal(len(allowance)) / allowance
        colour = layout.colour[window.sensors]

        def cotangent(sweep: int) -> Array:
            # Scaled so, a sensor in large units does not drown the others of its colour.
            return (colour == sweep) / allowance if sweep < layout.colours else mix

        swept = self._sweep(layout, cotangent, layout.colours + (not layout.exact))
        scale = np.zeros(len(layout.colour))
        scale[window.sensors] = allowance
        with np.errstate(invalid="ignore", over="ignore"):
            blocks = swept[: layout.colours].swapaxes(0, 1)
            blocks *= scale[layout.owners][:, :, None]
            guide = Guide(layout, blocks, window.sensors, variance)
            guess = guide.pull_back(mix)
            whole = guess if layout.exact else layout.untiled(swept[-1])
            # Each lost part shows twice: missing from its own row, and present in another.
            cut = np.sqrt(((whole - guess) ** 2).sum() / (2 * len(mix)))
            cut = np.where(np.isfinite((guess**2).sum()), cut, np.nan)
        return guide, float(window.team.agreed(cut[None])[0][0])

    def _sweep(self, layout: Layout, cotangent: Callable[[int], Array], count: int) -> Array:
        team, self.sweeps = self._window.team, self.sweeps + count
        bundles = [range(count)[first : first + _BUNDLE] for first in range(0, count, _BUNDLE)]
        mine = bundles[team.share(len(bundles))]
        shape = len(layout.tiles), layout.tiles.shape[1] * self._window.steps
        swept = np.zeros((len(mine), _BUNDLE, *shape))
        for rows, bundle in zip(swept, mine, strict=True):
            gradients = self._pull_back(np.array([[cotangent(sweep) for sweep in bundle]]))[0]
            for row, gradient in enumerate(gradients):
                rows[row] = layout.tiled(gradient)
        return team.join(swept, len(bundles)).reshape(-1, *shape)[:count]


def _mean(rows: Array, ensemble: Ensemble, window: Window) -> Array:
    """Over the members that have not failed."""
    sound = ensemble.weights.values > 0
    terms = rows if sound.all() else np.where(sound[window.team.rows, None], rows, 0.0)
    return window.team.sum(terms) / sound.sum()
