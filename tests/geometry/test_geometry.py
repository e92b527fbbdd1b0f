"""Distances, tapers, colours and patches against brute force, in spaces of every kind."""

import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nudgepf import Geometry, NudgepfError, Team
from nudgepf.geometry.cover import Cover
from nudgepf.geometry.partition import partition_of_unity

RANDOM = np.random.default_rng(0)
ON_SPHERE = RANDOM.normal(size=(300, 3))
SPACES = {
    "ring": (RANDOM.uniform(-3, 2, (200, 1)), 5.0),
    "graded line": (np.linspace(0, 2, 200)[:, None] ** 3, None),
    "channel": (RANDOM.uniform(0, 4, (300, 2)), (4.0, None)),
    "two fields on a torus": (np.tile(RANDOM.uniform(0, 3, (150, 2)), (2, 1)), (3, 3)),
    "line in a plane": (np.column_stack([np.linspace(0, 5, 99), np.ones(99)]), (0, np.nan)),
    "sphere": (ON_SPHERE / np.linalg.norm(ON_SPHERE, axis=1, keepdims=True), None),
}
every_space = pytest.mark.parametrize(("points", "period"), SPACES.values(), ids=SPACES)


def space(points, period=None, sensors=None):
    sensors = points[::3] if sensors is None else sensors
    sizes = {"state_size": len(points), "sensor_count": len(sensors)}
    return Geometry(
        SimpleNamespace(coordinates=points, sensor_coordinates=sensors, period=period, **sizes)
    )


def all_distances(points, others, period):
    """The least over the periodic copies."""
    lengths = np.nan_to_num(np.array(period if period else 0, dtype=float))
    gaps = np.array([points[:, None] - others + k * lengths for k in (-1, 0, 1)])
    return np.linalg.norm(np.abs(gaps).min(axis=0), axis=2)


def bell(z):
    """Gaspari and Cohn's equation 4.10, term by term."""
    z = np.maximum(z, 1e-30)
    inner = -(z**5) / 4 + z**4 / 2 + 5 * z**3 / 8 - 5 * z**2 / 3 + 1
    outer = z**5 / 12 - z**4 / 2 + 5 * z**3 / 8 + 5 * z**2 / 3 - 5 * z + 4 - 2 / (3 * z)
    return np.select([z <= 1, z < 2], [inner, outer])


@every_space
def test_distances_tapers_and_colours_match_brute_force(points, period):
    geometry = space(points, period)
    sensors = geometry.sensors
    distances = all_distances(points, sensors, period)
    assert_allclose(geometry.distance(points[:, None], sensors), distances, atol=1e-9)
    assert_allclose(geometry.nearest(points, sensors)[0], distances.min(axis=1), atol=1e-9)
    taper = geometry.taper(points, sensors, 0.9).toarray()
    assert_allclose(taper, bell(distances / 0.45), atol=1e-9)

    colours, close = geometry.colours(sensors, 0.9), all_distances(sensors, sensors, period) < 0.9
    assert ((colours[:, None] == colours) & close).sum() == len(sensors)
    assert colours.max() < close.sum(axis=1).max()


@every_space
def test_patches_share_out_each_entry_and_lie_near_it(points, period):
    centres, blend = partition_of_unity(space(points, period), 0.3)
    assert_allclose(blend.sum(axis=0), 1)
    assert (blend.data > 0).all()
    reach = all_distances(centres, points, period)[blend.nonzero()]
    assert reach.max() < 2 * 0.31 * math.sqrt(points.shape[1])


def test_blending_leaves_no_seam_even_where_the_ring_closes():
    points = np.arange(3000)[:, None] / 1000
    _, blend = partition_of_unity(space(points, 3.0), 0.5)
    field = np.random.default_rng(1).choice([-1.0, 1.0], blend.shape[0]) @ blend
    curvature = np.roll(field, 1) - 2 * field + np.roll(field, -1)
    assert 0 < np.abs(curvature).max() < 1.01 * (math.pi / 500) ** 2


def test_a_sensor_with_no_position_reaches_everywhere_and_has_its_own_colour():
    points, sensors = np.arange(30.0)[:, None], np.array([[0], [np.nan], [20], [np.nan]])
    geometry = space(points, None, sensors)
    assert_array_equal(geometry.taper(points, sensors, 2).toarray()[10], [0, 1, 0, 1])
    assert_array_equal(geometry.taper(sensors, points, 2).toarray()[:, 10], [0, 1, 0, 1])
    assert_array_equal(geometry.colours(sensors, 2), [0, 1, 0, 2])


def test_the_usual_radius_follows_the_sensors_and_not_the_domain():
    for length in (4, 400):
        points = np.arange(0, length, 0.02)[:, None]
        assert space(points, length, points[::20]).usual_radius() == pytest.approx(1.6, rel=0.1)


def test_setting_up_takes_memory_in_proportion_to_the_domain():
    def peak(side):
        points = np.indices((side, side), dtype=float).reshape(2, -1).T
        tracemalloc.start()
        Cover(space(points, (side, side)), 6.0, None, Team(10))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(120) < 1.3 * 9 * peak(40)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"period": 2.0}, "whole length"),
        ({"period": (9.0, 9.0)}, "whole length"),
        ({"period": "daily"}, "whole length"),
        ({"sensors": np.zeros((2, 2))}, r"shape \(2, 2\), not \(2, 1\)"),
        ({"sensors": np.full((2, 1), np.inf)}, "infinite"),
        ({"sensors": [[1.0], [2.0, 3.0]]}, "must be numbers"),
        ({"points": np.full((5, 1), np.nan)}, "Give every entry a position"),
    ],
)
def test_positions_that_make_no_sense_are_refused(changes, advice):
    with pytest.raises(NudgepfError, match=advice):
        space(**{"points": np.arange(5.0)[:, None]} | changes)


def test_round_off_in_the_coordinates_changes_nothing():
    points = np.linspace(0, 1, 31)[:, None]
    assert_array_equal(space(points).entries, space(points * (1 - 2e-16)).entries)
