"""One rank's share of the patches that cover a model, in batches of like size."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from nudgepf.arrays import Array, Indices
from nudgepf.geometry.partition import partition_of_unity
from nudgepf.geometry.patches import Patches, Transform
from nudgepf.geometry.space import Geometry
from nudgepf.parallel.team import Team

_PATCHES_PER_RADIUS = 3  # along an axis; closer ones cost more and gain nothing measurable
_BATCH = 1 << 17  # numbers, so that a batch stays in cache
_PADDING = 1.5  # the most by which padding enlarges a patch


class _Batch(NamedTuple):
    patches: Indices
    sensors: Indices
    taper: Array
    entries: Indices
    blend: Array
    targets: Indices
    scatter: csr_array


class Cover:
    """This rank moves the state's columns `moved`, for which it needs `entries` and `sensors`.

    It works every patch that touches them, so a patch on a border is worked twice. Batches are
    cut before they are shared out, so each entry's sum has one order on any number of ranks.
    """

    def __init__(
        self, geometry: Geometry, radius: float, owned: Indices | None, team: Team
    ) -> None:
        centres, blend = partition_of_unity(geometry, radius / _PATCHES_PER_RADIUS)
        taper = geometry.taper(centres, geometry.sensors, radius)
        blend = blend if owned is None else blend[:, owned]
        by_entry = blend.tocsc()
        order = np.argsort(by_entry.indices[by_entry.indptr[:-1]], kind="stable")
        self.moved = np.sort(order[team.share(len(order))])
        mine = np.bincount(by_entry[:, self.moved].indices, minlength=len(centres)) > 0
        self.entries = np.flatnonzero(mine @ blend)
        self.sensors = np.flatnonzero(mine @ taper)
        target = np.full(len(order), -1)
        target[self.moved] = np.arange(len(self.moved))

        self._batches = []
        for patches, k, e in _batches(_padded_widths(taper), _padded_widths(blend), team.size):
            if len(patches := patches[mine[patches]]):
                sensors, weights = _nearest_first(*_padded(taper, patches, k))
                entries, shares = _padded(blend, patches, e)
                slots = np.flatnonzero((shares > 0) & (target[entries] >= 0))
                targets, rows = np.unique(target[entries.flat[slots]], return_inverse=True)
                scatter = csr_array(
                    (shares.flat[slots], (rows, slots)), (len(targets), shares.size)
                )
                sensors = np.where(weights > 0, self.sensors.searchsorted(sensors), -1)
                entries = self.entries.searchsorted(np.where(shares > 0, entries, entries[:, :1]))
                self._batches.append(
                    _Batch(patches, sensors, weights, entries, shares, targets, scatter)
                )

    def blend(
        self,
        transform: Transform,
        states: list[Array],
        places: Indices,
        values: list[Array],
    ) -> list[Array]:
        """Move each state's columns alike. `places` are the sensors' in the reading, or −1."""
        moved = [np.zeros((len(self.moved), state.shape[1])) for state in states]
        # Padding and unread sensors all point at one last row, of zeros.
        places = np.concatenate([places, [-1]])
        was_read = places >= 0
        rows, places = was_read.cumsum() * was_read - 1, places * was_read
        values = [np.concatenate([value, np.zeros((1, value.shape[1]))]) for value in values]
        for batch in self._batches:
            local = [state.take(batch.entries, axis=0) for state in states]
            near = [value.take(rows[batch.sensors], axis=0) for value in values]
            sensors, taper = places[batch.sensors], batch.taper * was_read[batch.sensors]
            patches = Patches(batch.patches, sensors, taper, near, local[0], batch.blend)
            found = transform(patches)
            for new, old in zip(moved, local, strict=True):
                if isinstance(found, tuple):
                    mixed = old + old @ found[1].mT @ found[0].mT
                else:
                    mixed = old @ found.mT
                new[batch.targets] += batch.scatter @ mixed.reshape(-1, old.shape[2])
        return moved


def _padded_widths(matrix: csr_array) -> Indices:
    """For each row, the length of the longest that is of about its length."""
    lengths = np.maximum(np.diff(matrix.indptr), 1)
    classes = (np.log(lengths.max() / lengths) / np.log(_PADDING)).astype(np.intp)
    longest = np.zeros(classes.max() + 1, dtype=np.intp)
    np.maximum.at(longest, classes, lengths)
    return longest[classes]


def _batches(sensors: Indices, entries: Indices, size: int) -> Iterator[tuple[Indices, int, int]]:
    for k in np.unique(sensors):
        for e in np.unique(entries[sensors == k]):
            alike = np.flatnonzero((sensors == k) & (entries == e))
            step = max(1, _BATCH // (size * (size + k + e)))
            for first in range(0, len(alike), step):
                yield alike[first : first + step], k, e


def _padded(matrix: csr_array, rows: Indices, width: int) -> tuple[Indices, Array]:
    """Some rows' columns and values, each (rows, width). Padding has column 0 and value 0."""
    places = matrix.indptr[rows, None] + np.arange(width)
    real = places < matrix.indptr[rows + 1, None]
    columns, values = np.zeros(places.shape, dtype=np.intp), np.zeros(places.shape)
    columns[real], values[real] = matrix.indices[places[real]], matrix.data[places[real]]
    return columns, values


def _nearest_first(sensors: Indices, weights: Array) -> tuple[Indices, Array]:
    order = np.argsort(-weights, axis=1, kind="stable")
    return np.take_along_axis(sensors, order, 1), np.take_along_axis(weights, order, 1)
