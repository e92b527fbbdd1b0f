"""Distances, tapers and colours in a model's space, at a cost linear in the number of points."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from nudgepf.arrays import Array, Indices, numbers_in
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError

_AT_ONCE = 256  # points whose neighbours are listed together, which bounds the memory
_ALMOST = 1 - 1e-6  # allows for round-off in coordinates


class Geometry:
    """A model's positions, each (count, dimensions), and the straight distances between them.

    A row of NaN is a point with no position, which is near to everything. `period` is infinite
    for an axis that does not wrap round. Unless they are `needed`, a model may have no coordinates.
    """

    def __init__(self, model: Model, needed: bool = True) -> None:
        self.noise: Array | None = None
        if not needed and (model.coordinates is None or model.sensor_coordinates is None):
            self.entries = np.zeros((model.state_size, 1))
            self.sensors = np.full((model.sensor_count, 1), np.nan)
            self.period, self._box = np.full(1, math.inf), np.zeros(1)
            return
        self.entries = _positions(model, "coordinates", model.state_size)
        if np.isnan(self.entries).any():
            raise NudgepfError("The model's coordinates hold NaN. Give every entry a position.")
        dimensions = self.entries.shape[1]
        self.sensors = _positions(model, "sensor_coordinates", model.sensor_count, dimensions)
        if getattr(model, "noise_coordinates", None) is not None:
            self.noise = _positions(model, "noise_coordinates", model.noise_size, dimensions)
        self.period = _period(getattr(model, "period", None), np.ptp(self.entries, axis=0))
        self._box = np.where(np.isfinite(self.period), self.period, 0.0)

    def offset(self, start: Array, end: Array) -> Array:
        """The shortest step from each start to each end. Leading axes broadcast."""
        step = end - start
        return step - self._box * np.round(step / self.period)

    def distance(self, one: Array, other: Array) -> Array:
        return np.nan_to_num(np.linalg.norm(self.offset(one, other), axis=-1))

    def nearest(self, points: Array, others: Array) -> tuple[Array, Indices]:
        """For each point, the distance to the nearest of the others, and its index."""
        return self._tree(others).query(points)

    def usual_radius(self) -> float:
        """About four sensor spacings: how far a typical entry must look to find so many sites."""
        sites, dimensions = np.unique(self.sensors[_placed(self.sensors)], axis=0), len(self.period)
        if not len(sites):
            return math.inf
        wanted = 8 if dimensions == 1 else 32
        found, sample = min(wanted, len(sites)), self.entries[:: len(self.entries) // 1000 + 1]
        reach = np.median(self._tree(sites).query(sample, [found])[0])
        return float(f"{reach * (wanted / found) ** (1 / dimensions):.2g}") or math.inf

    def widest_gap(self) -> float:
        """The furthest that any sensor lies from the state."""
        return self.nearest(self.sensors[_placed(self.sensors)], self.entries)[0].max(initial=0)

    def taper(self, points: Array, others: Array, radius: float) -> csr_array:
        """The weight of each of the others at each point: 1 on the spot, 0 from `radius` on."""
        placed, others_placed = _placed(points), _placed(others)
        pairs = self._tree(points[placed]).sparse_distance_matrix(
            self._tree(others[others_placed]), radius, output_type="ndarray"
        )
        weights = csr_array(
            (
                _gaspari_cohn(2 * pairs["v"] / radius),
                (placed[pairs["i"]], others_placed[pairs["j"]]),
            ),
            shape=(len(points), len(others)),
        )
        if len(placed) < len(points) or len(others_placed) < len(others):
            everywhere = _nowhere(points) @ _all(others).T + _all(points) @ _nowhere(others).T
            weights = weights + everywhere.sign()
        weights.eliminate_zeros()
        weights.sort_indices()
        return weights

    def colours(self, points: Array, separation: float) -> Indices:
        """Number the points from 0, so that any two of one number are `separation` apart."""
        placed = _placed(points)
        tree, colours = self._tree(points[placed]), np.full(len(placed), -1)
        for first in range(0, len(placed), _AT_ONCE):
            # A hair short, since points at exactly the separation may share a colour.
            near = tree.query_ball_point(tree.data[first : first + _AT_ONCE], separation * _ALMOST)
            for point, neighbours in enumerate(near, first):
                taken = np.bincount(colours[neighbours] + 1, minlength=len(neighbours) + 1)
                colours[point] = taken[1:].argmin()
        everyone = colours.max(initial=-1) + np.cumsum(np.isnan(points).any(axis=1))
        everyone[placed] = colours
        return everyone

    def _tree(self, points: Array) -> KDTree:
        wrapped = points - self._box * np.floor(points / self.period)
        # Rounding can leave a point just outside the box, which the tree refuses.
        outside = (self._box > 0) & ((wrapped < 0) | (wrapped >= self.period))
        return KDTree(np.where(outside, 0.0, wrapped), boxsize=self._box, balanced_tree=False)


def _gaspari_cohn(z: Array) -> Array:
    """Their fifth-order bell, of a distance in half-widths."""
    inner = 1 + z**2 * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4)))
    outer = np.maximum(2 - z, 0) ** 4 * (z**2 + 2 * z - 1 / 2) / (12 * np.maximum(z, 1))
    return np.where(z < 1, inner, outer)


def _placed(points: Array) -> Indices:
    return np.flatnonzero(~np.isnan(points).any(axis=1))


def _nowhere(points: Array) -> csr_array:
    return csr_array(np.isnan(points).any(axis=1, keepdims=True), dtype=float)


def _all(points: Array) -> csr_array:
    return csr_array(np.ones((len(points), 1)))


def _positions(model: Model, name: str, count: int, dimensions: int | None = None) -> Array:
    given = getattr(model, name, None)
    shape = f"({count}, {dimensions or 'dimensions'})"
    if given is None:
        raise NudgepfError(
            f"A local filter needs to know where things lie, but the model has no `{name}`. Give "
            f"it `coordinates` ({model.state_size}, dimensions), `sensor_coordinates` "
            f"({model.sensor_count}, dimensions; NaN for a sensor that is not at a point) and, if "
            "it wraps round, `period`. Or set filter.radius = inf, to localise nothing."
        )
    points = numbers_in(f"The model's `{name}`", given)
    points = points[:, None] if points.ndim == 1 else points
    if not points.size or points.shape != (count, dimensions or points.shape[-1]):
        raise NudgepfError(f"The model's {name} have shape {np.shape(given)}, not {shape}.")
    if np.isinf(points).any():
        raise NudgepfError(f"The model's {name} hold an infinite number.")
    # A mesh's last digits depend on how it is split, and must not decide ties between distances.
    grain = np.ldexp(2.0**-36, np.frexp(np.nanmax(np.abs(points), initial=0) * 1.1)[1])
    return np.round(points / grain) * grain


def _period(given: object, extent: Array) -> Array:
    try:
        period = np.array([None] * len(extent) if given is None else given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        period = np.empty(0)
    if period.shape != extent.shape or ((period != 0) & (period < extent * _ALMOST)).any():
        raise NudgepfError(
            f"The model's period is {given!r:.80}, but its coordinates span {extent.tolist()}. "
            "Give each axis's whole length, with None for one that does not wrap round."
        )
    return np.where(period > 0, period, math.inf)
