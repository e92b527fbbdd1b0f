"""Which sensors share an adjoint sweep, and how a sweep's result is cut up among them.

Sensors of one colour lie far apart. The noise is grouped into small tiles, and on each tile a
colour's sweep is credited to its nearest sensor. So the Jacobian is a dense block on each tile.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array

from nudgepf import Array, Geometry, Indices

_TILES_ACROSS = 6  # a sensor's share of a sweep: fewer make the cut ragged, more the blocks small


class Layout:
    def __init__(
        self,
        geometry: Geometry,
        noise_size: int,
        separation: float,
        check_room: Callable[[int], None],
    ) -> None:
        """`check_room` is told how many pairs of sensors will be held, before they are."""
        sensors = len(geometry.sensors)
        self.colour = np.arange(sensors)
        """Each sensor's."""
        if is_local(geometry):
            self.colour = geometry.colours(geometry.sensors, separation)
        self.colours = int(self.colour.max()) + 1
        self.exact = self.colours == sensors
        """Whether each sensor has a sweep to itself, so that nothing is cut."""
        if self.exact:
            self.tiles, self.owners = np.arange(noise_size)[None], self.colour.argsort()[None]
        else:
            self.tiles, self.owners = _cut_up(geometry, self.colour)
        # `tiles` lists noise entries, padded with noise_size; `owners` is (tiles, colours).
        self._places = self.tiles.ravel().argsort(kind="stable")[:noise_size]
        self._padding = np.nonzero(self.tiles == noise_size)
        check_room(self.owners.size * self.colours)
        diagonal = np.arange(sensors) * (sensors + 1)
        pairs = np.append(self.owners[:, :, None] * sensors + self.owners[:, None], diagonal)
        pattern = np.sort(pairs)  # np.unique with its inverse would take three times the memory
        pattern = pattern[np.append(True, pattern[1:] != pattern[:-1])]
        self._slots = pattern.searchsorted(pairs)
        self._rows = (pattern % sensors).astype(np.int32)
        self._starts = pattern.searchsorted(np.arange(sensors + 1) * sensors).astype(np.int32)

    def tiled(self, noise: Array) -> Array:
        """From (steps, noise) to (tiles, entries of a tile · steps)."""
        tiled = noise.T.take(self.tiles, axis=0, mode="clip")
        tiled[self._padding] = 0
        return tiled.reshape(len(self.tiles), -1)

    def untiled(self, tiled: Array) -> Array:
        return tiled.reshape(self.tiles.size, -1).take(self._places, axis=0).T

    def assembled(self, blocks: Array, diagonal: Array) -> csc_array:
        """The sum of a diagonal and of each tile's symmetric block among its owners."""
        values = np.bincount(self._slots, np.append(blocks, diagonal))
        return csc_array((values, self._rows, self._starts), shape=(len(diagonal),) * 2)


def is_local(geometry: Geometry) -> bool:
    """Whether every noise entry acts at a place."""
    return geometry.noise is not None and not np.isnan(geometry.noise).any()


def _cut_up(geometry: Geometry, colour: Indices) -> tuple[Indices, Indices]:
    assert geometry.noise is not None
    count, dimensions = geometry.noise.shape
    wanted = np.bincount(colour).max() * _TILES_ACROSS**dimensions
    tiles = _halved(geometry.noise, int(math.log2(min(wanted, count))))
    centres = geometry.noise[tiles % count].mean(axis=1)
    owners = np.empty((len(tiles), colour.max() + 1), dtype=np.intp)
    for column in range(owners.shape[1]):
        alike = np.flatnonzero(colour == column)
        nearest = geometry.nearest(centres, geometry.sensors[alike])[1] if len(alike) > 1 else 0
        owners[:, column] = alike[nearest]
    return np.minimum(tiles, count), owners


def _halved(points: Array, times: int) -> Indices:
    """Equal groups of points, by halving each along its longest side again and again.

    To fill the groups some points come twice, the second time with len(points) added.
    """
    count, groups = len(points), 2**times
    repeats = np.linspace(0, count, -count % groups, endpoint=False).astype(np.intp)
    members = np.append(np.arange(count), count + repeats)[None]
    for _ in range(times):
        places = points[members % count]
        longest = np.ptp(places, axis=1).argmax(axis=1)
        order = places[np.arange(len(places)), :, longest].argsort(axis=1, kind="stable")
        members = np.take_along_axis(members, order, axis=1).reshape(2 * len(members), -1)
    return members
