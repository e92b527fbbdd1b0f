"""Saying in plain words when a run's results should not be trusted. This needs no truth."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nudgepf.arrays import Array
from nudgepf.assimilating.innovations import Scatter, deviations
from nudgepf.assimilating.intake import Reading
from nudgepf.assimilating.progress import Progress, Seen
from nudgepf.assimilating.smoothing import watch_ancestors
from nudgepf.errors import NudgepfWarning
from nudgepf.filtering.analysis import Analysis
from nudgepf.filtering.diversity import watch_entries
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.window import Parts, Window

_FEWEST_PARTICLES = 2.0
_FURTHEST_READING = 6.0  # standard deviations
_FAR_SHARE, _FAR_CHANCE = 0.01, 1e-5  # of a window's readings; of a false alarm in a window

# Page's test of whether the misses have the variance that the forecasts claim, or more.
_TOO_WIDE = 1.6  # the ratio that it looks for
_MOST_SURPRISE = 4.0  # one outlier is not a loss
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


def watched(
    method: Filter,
    window: Window,
    before: Ensemble,
    reading: Reading,
    analysis: Analysis,
    progress: Progress,
) -> Progress:
    """The progress, with this window's warnings counted."""
    surprise, squares, shared = _surprises(analysis, reading)
    # A held-out sensor is never corrected, so its misses repeat however sound the run.
    counts = (~np.isnan(window.whole_reading) | reading.rejected) & ~np.isnan(squares)
    lag = _falling_behind(progress.watch.get("lag", 0.0), squares[counts], shared[counts])
    watch = {**progress.watch, "lag": lag}
    for kind in _symptoms(analysis, surprise, is_lost=lag >= _LOST and bool(counts.any())):
        window.warn(message(kind, method, window.parts), kind)
    if method.needs_noise:
        watch_entries(window, before.state, analysis.ensemble.state)
    if window.parts.smoothing_lag and not method.carries_past:
        watch_ancestors(window, analysis.ensemble, watch)
    seen = dict(progress.warnings)
    for text, kind in window.tally.warnings.items():
        first, count, _ = seen.get(text, Seen(window.number, 0))
        seen[text] = Seen(first, count + 1, kind)
    return replace(progress, warnings=seen, watch=watch)


def announce(progress: Progress) -> None:
    """Give the warnings that the last window was the first to have."""
    for text, (first, _, kind) in progress.warnings.items():
        if first == progress.window:
            warnings.warn(NudgepfWarning(f"Window {first}: {text}", kind=kind), stacklevel=4)


def message(kind: str, method: Filter, parts: Parts) -> str:
    """With advice that fits this run."""
    is_gaussian = hasattr(parts.likelihood, "variance")
    is_spatial = getattr(parts.model, "coordinates", None) is not None
    others = ["guided", "temper-jitter"] if is_gaussian else ["temper-jitter", "nudge"]
    local = ["local-guided", "letkf"] if is_gaussian else ["local-transport"]
    more = "more particles"
    if hasattr(method, "radius"):
        more += ", a smaller filter.radius or some filter.inflation"
    else:
        more += f", or the filter {_either(others, method)}"
        more += f"; on a large domain, the local filter {_either(local, method)}" * is_spatial
    error = "observations.variance" if is_gaussian else "the likelihood's spread"
    return _MESSAGES[kind].format(more=more, error=error, kalman="letkf" if is_spatial else "etkf")


def _surprises(analysis: Analysis, reading: Reading) -> tuple[Array, Array, Array]:
    """How far off each reading is; a square of that, whose mean is one in a sound run; and the
    part of its variance that is the forecast's, which other sensors may share.
    """
    forecast, errors = analysis.forecast, reading.errors
    if not isinstance(errors, Scatter):
        surprise = np.full(len(reading.values), np.nan) if forecast is None else forecast.surprise
        return surprise, np.minimum(surprise, _MOST_SURPRISE) ** 2, np.zeros(len(surprise))
    mean, variance = analysis.observed_mean, analysis.observed_variance  # failing a forecast
    if forecast is not None:
        mean, variance = forecast.mean, forecast.variance
    miss, total = reading.values - mean, errors.about(mean, variance, slice(None))
    # One more draw misses n draws' mean by (n + 1)/(n − 3) of their variance, as Student found.
    doubt = 4 / max(len(analysis.ensemble.weights.values) - 3, 1)
    fair = np.minimum(deviations(miss, total + doubt * variance), _MOST_SURPRISE)
    return deviations(miss, total), fair**2, variance / np.maximum(total, 1e-300)


def _symptoms(analysis: Analysis, surprise: Array, is_lost: bool) -> Iterator[str]:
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
    if is_lost:
        yield "lost"


def _falling_behind(lag: float, squares: Array, shared: Array) -> float:
    """The log odds so far that the run is losing, after one more window."""
    if not len(squares):
        return lag
    each = 0.5 * (squares.sum() / len(squares) * (1 - 1 / _TOO_WIDE) - math.log(_TOO_WIDE))
    # They count as so many independent ones, at worst: all may be reading the same thing.
    sensors = len(squares) ** 2 / (len(squares) + shared.sum() ** 2 - np.square(shared).sum())
    change = min(float(min(sensors, _MOST_SENSORS) * each), _MOST_PER_WINDOW)
    return min(max(lag + change, 0.0), _LOST + _MOST_PER_WINDOW)


def _lies_far_off(surprise: Array, size: int) -> bool:
    """Among many sensors, a few are far off by chance: a small ensemble's misses are Student's."""
    beyond, read = np.count_nonzero(surprise > _FURTHEST_READING), np.isfinite(surprise).sum()
    if not beyond or beyond > _FAR_SHARE * read:
        return bool(beyond)
    from scipy.special import stdtrit

    return bool(np.nanmax(surprise) > -stdtrit(max(size - 1, 1), _FAR_CHANCE / read))


def _either(names: list[str], method: Filter) -> str:
    return " or ".join(f"'{name}'" for name in names if name != method.name)
