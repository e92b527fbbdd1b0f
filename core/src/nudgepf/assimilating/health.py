"""Saying in plain words when a run's results should not be trusted. This needs no truth."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from nudgepf.arrays import Array
from nudgepf.errors import NudgepfWarning
from nudgepf.filtering.analysis import Analysis

_FEWEST_PARTICLES = 2.0
_FURTHEST_READING = 6.0  # standard deviations

COLLAPSED = (
    "The ensemble collapsed: nearly all of the weight fell on one particle, so the spread "
    "understates the error. Try more particles, or the filter 'guided' or 'temper-jitter', and "
    "check that observations.variance is not too small."
)
FAR_OFF = (
    f"A reading lies far outside the ensemble (over {_FURTHEST_READING:g} standard deviations). "
    "Check the readings' units, column order and fill values, observations.variance and the start "
    "state; if they are right, try more model noise, more particles or the filter 'guided'."
)
FAILED = (
    "The model's solve failed for some particles, which got weight zero. If it fails often, the "
    "result is biased: take a smaller dt."
)
NO_NOISE = (
    "The model has no noise, so a particle filter must degenerate: copies made by resampling "
    "never part again. Give the model some noise, or use the filter 'etkf'."
)


@dataclass
class Health:
    """Warns the first time that a problem is seen, and counts the windows that have it."""

    speaks: bool = True
    seen: dict[str, list[int]] = field(default_factory=dict)
    """For each message: its first window, and how many windows had it."""

    def note(self, window: int, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self.seen and self.speaks:
                warnings.warn(f"Window {window}: {message}", NudgepfWarning, stacklevel=4)
            self.seen.setdefault(message, [window, 0])[1] += 1


def symptoms(analysis: Analysis, error_variance: Array | None) -> Iterator[str]:
    size = len(analysis.ensemble.weights.values)
    if analysis.ess * size < min(_FEWEST_PARTICLES, size / 2):
        yield COLLAPSED
    if analysis.failed:
        yield FAILED
    if error_variance is not None and _lies_far_off(analysis, error_variance):
        yield FAR_OFF


def _lies_far_off(analysis: Analysis, error_variance: Array) -> bool:
    mean, variance = analysis.observed_mean, analysis.observed_variance
    if analysis.forecast is not None:
        mean, variance = analysis.forecast.mean, analysis.forecast.variance
    reach = _FURTHEST_READING * np.sqrt(variance + error_variance)
    return bool((np.abs(analysis.reading - mean) > reach).any())
