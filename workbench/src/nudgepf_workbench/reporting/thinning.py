"""Cutting long series and large ensembles down to what a figure can show."""

import numpy as np

from nudgepf.arrays import Array, Indices


def evenly(count: int, most: int) -> Indices:
    """At most so many of range(count), evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def with_peaks(values: Array, most: int) -> Indices:
    """At most so many indices: the first, the last, and each stretch's lowest and highest."""
    if len(values) <= most:
        return np.arange(len(values))
    kept = [0, len(values) - 1]
    for rows in np.array_split(np.arange(len(values)), most // 2 - 1):
        kept += [rows[values[rows].argmin()], rows[values[rows].argmax()]]
    return np.unique(kept)


def by_weight(weights: Array, most: int) -> Indices:
    """Particles that stand for a weighted ensemble: all of them, if they are few and equal."""
    levels = (np.arange(most) + 0.5) / most * weights.sum()
    return np.unique(np.searchsorted(weights.cumsum(), levels))


def block_means(values: Array, width: int) -> Array:
    """The mean of each `width` values in turn, leaving out NaN."""
    starts, known = np.arange(0, len(values), width), np.isfinite(values)
    sums = np.add.reduceat(np.where(known, values, 0.0), starts)
    counts = np.add.reduceat(known, starts, dtype=float)
    return sums / np.where(counts > 0, counts, np.nan)


def block_ranges(values: Array, width: int) -> tuple[Array, Array]:
    starts = np.arange(0, len(values), width)
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
