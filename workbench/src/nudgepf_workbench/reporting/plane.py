"""Painting values that lie at scattered points of a plane, whose mesh is not stored."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from nudgepf.arrays import Array
from nudgepf_workbench.reporting.stored import Part

_PIXELS = 160
_LONGEST_EDGE = 2.5  # times that of the small triangles nearby


class Plane:
    """Points within a pixel are averaged, as are a discontinuous field's values at one node."""

    def __init__(self, part: Part) -> None:
        assert part.position is not None
        self.part, points = part, part.position
        extent = np.ptp(points, axis=0)
        extent[extent == 0] = extent.max() or 1.0
        pixels = np.round((points - points.min(axis=0)) / extent * _PIXELS).astype(np.intp)
        _, self._pixel, self._counts = np.unique(
            pixels[:, 0] * (_PIXELS + 1) + pixels[:, 1], return_inverse=True, return_counts=True
        )
        self._x, self._y = (self._merged(axis) for axis in points.T)
        self._triangles = _triangulate(self._x, self._y)
        self.shape = float(np.clip(extent[1] / extent[0], 0.25, 2))
        """Height over width: the domain's own, unless it is very thin."""

    def paint(self, axes: Axes, values: Array, colours: dict[str, Any]) -> None:
        merged = self._merged(values)
        if self._triangles is None:
            axes.scatter(self._x, self._y, 30, merged, **colours)
        else:
            axes.tripcolor(self._triangles, merged, shading="gouraud", rasterized=True, **colours)
            axes.margins(0)
        axes.set_box_aspect(self.shape)
        axes.locator_params(nbins=3)
        axes.set(xlabel="x", ylabel="y")

    def _merged(self, values: Array) -> Array:
        return np.bincount(self._pixel, values) / self._counts


def _triangulate(x: Array, y: Array) -> Triangulation | None:
    """None if the points lie on a line. Triangles that bridge a hole or a bay are left out."""
    try:
        mesh = Triangulation(x, y)
    except (ValueError, RuntimeError):
        return None
    corners = (x + 1j * y)[mesh.triangles]
    longest = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    local = np.full(len(x), np.inf)
    np.minimum.at(local, mesh.triangles, longest[:, None])
    mesh.set_mask(longest > _LONGEST_EDGE * local[mesh.triangles].max(axis=1))
    return mesh
