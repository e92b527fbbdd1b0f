"""Saying in plain words when a run's results should not be trusted. This needs no truth."""

import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.progress import Seen
from nudgepf.errors import NudgepfWarning
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts

_FEWEST_PARTICLES = 2.0
_FURTHEST_READING = 6.0  # standard deviations
_FAR_SHARE, _FAR_CHANCE = 0.01, 1e-5  # of a window's readings; of a false alarm in a window

# Page's test of whether the misses have the variance that the forecasts claim, or more.
_TOO_WIDE = 1.6  # the ratio that it looks for
_MOST_SENSORS = 10  # neighbours miss together, so more count for no more
_MOST_PER_WINDOW = 2.5  # so that it takes six windows at the least
_LOST = 15.0  # a sound filter gets here about once in e¹⁵ windows

_MESSAGES = {
    "collapsed": "The ensemble collapsed: nearly all of the weight fell on one particle, so the "
    "spread understates the error. Try {more}, and check that {error} is not too small.",
    "far-off": f"A reading lies far outside the ensemble (over {_FURTHEST_READING:g} standard "
    "deviations). Check the readings' units, column order and fill values, {error} and the start "
    "state; if they are right, try more model noise, {more}.",
    "lost": "The run is lost: window after window, the readings lie further from their forecasts "
    "than the spread allows. Check the model and {error}; if they are right, try more model "
    "noise, {more}.",
    "rejected": "A reading lay beyond observations.reject_beyond, and was set aside. If this goes "
    "on, the fault is in the forecast and not in the readings.",
    "failed-solves": "The model's solve failed for some particles, which got weight zero. If it "
    "fails often, the result is biased: take a smaller dt.",
    "clipped": "The filter moved some values beyond the model's bounds, and they were put back. "
    "If it happens often, the result is biased: a particle filter never does this.",
    "no-noise": "The model has no noise, so a particle filter must degenerate: copies made by "
    "resampling never part again. Give the model some noise, or use the filter '{kalman}'.",
}


def symptoms(analysis: Analysis, surprise: Array, lag: float) -> Iterator[str]:
    """The kinds of trouble that a window shows."""
    size = len(analysis.ensemble.weights.values)
    if analysis.ess * size < min(_FEWEST_PARTICLES, size / 2):
        yield "collapsed"
    if analysis.failed:
        yield "failed-solves"
    if _lies_far_off(surprise[~analysis.rejected], size):
        yield "far-off"
    if analysis.rejected.any():
        yield "rejected"
    if analysis.clipped:
        yield "clipped"
    if lag >= _LOST and not np.isnan(surprise).all():
        yield "lost"


def falling_behind(lag: float, surprise: Array) -> float:
    """The log odds so far that the run is losing, after one more window."""
    squares = np.minimum(surprise[~np.isnan(surprise)], 4.0) ** 2  # one outlier is not a loss
    if not len(squares):
        return lag
    each = 0.5 * (squares.sum() / len(squares) * (1 - 1 / _TOO_WIDE) - math.log(_TOO_WIDE))
    change = min(min(len(squares), _MOST_SENSORS) * float(each), _MOST_PER_WINDOW)
    return min(max(lag + change, 0.0), _LOST + _MOST_PER_WINDOW)


def message(kind: str, method: Filter, parts: Parts) -> str:
    """With advice that fits this run."""
    is_gaussian, is_spatial = (
        hasattr(parts.likelihood, "variance"),
        parts.model.coordinates is not None,
    )
    others = ["guided", "temper-jitter"] if is_gaussian else ["temper-jitter", "nudge"]
    local = ["local-guided", "letkf"] if is_gaussian else ["local-transport"]
    more = "more particles"
    if not method.has_evidence:
        more += ", a smaller filter.radius or some filter.inflation"
    else:
        more += f", or the filter {_either(others, method)}"
        more += f"; on a large domain, the local filter {_either(local, method)}" * is_spatial
    error = "observations.variance" if is_gaussian else "the likelihood's spread"
    return _MESSAGES[kind].format(more=more, error=error, kalman="letkf" if is_spatial else "etkf")


def noted(
    seen: Mapping[str, Seen], window: int, found: Mapping[str, str], *, speak: bool
) -> Mapping[str, Seen]:
    """Count each message that was `found`, with its kind, and warn of those that are new."""
    counted = dict(seen)
    for text, kind in found.items():
        if text not in seen and speak:
            warnings.warn(NudgepfWarning(f"Window {window}: {text}", kind=kind), stacklevel=4)
        first, count, _ = seen.get(text, Seen(window, 0))
        counted[text] = Seen(first, count + 1, kind)
    return counted


def _lies_far_off(surprise: Array, size: int) -> bool:
    """Among many sensors, a few are far off by chance: a small ensemble's misses are Student's."""
    beyond, read = np.count_nonzero(surprise > _FURTHEST_READING), np.isfinite(surprise).sum()
    if not beyond or beyond > _FAR_SHARE * read:
        return bool(beyond)
    from scipy.special import stdtrit

    return bool(np.nanmax(surprise) > -stdtrit(max(size - 1, 1), _FAR_CHANCE / read))


def _either(names: list[str], method: Filter) -> str:
    return " or ".join(f"'{name}'" for name in names if name != method.name)
