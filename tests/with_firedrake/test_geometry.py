"""What local filters need to know of a mesh, and the state's bounds."""

from math import inf

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_firedrake import SPDE, AtPoints, Integral, fd
from support import spdes
from support.spdes import build

SELF = {"comm": fd.COMM_SELF}


def drift(space, **fields):
    """The noise, in the state's own space, is added to the state."""

    def step(new, old, noise, v, time):
        return fd.inner(new - old - noise, v) * fd.dx

    fields = {"sensors": [Integral(lambda u: fd.inner(u, u) * fd.dx)]} | fields
    return build(lambda _: SPDE(space=space, noise_space=space, dt=1, step=step, **fields))


def ring():
    return fd.PeriodicIntervalMesh(40, 8, **SELF)


@pytest.mark.parametrize(
    ("mesh", "period"),
    [
        (ring, (8,)),
        (lambda: fd.PeriodicRectangleMesh(3, 4, 2, 5, direction="y", **SELF), (None, 5)),
        (lambda: fd.ExtrudedMesh(ring(), 3, layer_height=0.5), (8, None)),
        (lambda: fd.ExtrudedMesh(ring(), 3, layer_height=0.5, periodic=True), (8, 1.5)),
        (lambda: fd.IcosahedralSphereMesh(2, refinement_level=1, **SELF), None),
    ],
    ids=["ring", "channel", "extruded", "extruded round", "sphere"],
)
def test_the_period_and_places_of_a_mesh(mesh, period):
    mesh = mesh()
    space, x = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    model = drift(space, start=fd.cos(np.pi * x[0] / 4))
    assert model.period == (period and pytest.approx(period))
    assert model.coordinates.shape == (space.dim(), mesh.geometric_dimension)
    start = model.sample_prior(nudgepf.Draws(0, 1))[0]
    assert_allclose(start, np.cos(np.pi * model.coordinates[:, 0] / 4), atol=1e-12)
    assert_array_equal(model.noise_coordinates, model.coordinates)


def test_sensors_on_a_sphere_need_not_lie_on_its_facets():
    mesh = fd.IcosahedralSphereMesh(2, refinement_level=3, **SELF)
    points = np.random.default_rng(0).normal(size=(30, 3))
    points *= 2 / np.linalg.norm(points, axis=1, keepdims=True)
    model = drift(fd.FunctionSpace(mesh, "CG", 1), sensors=[AtPoints(points)])
    assert_allclose(model.observe(model.coordinates.T), points.T, atol=0.02)
    with pytest.raises(nudgepf.NudgepfError, match="outside"):
        drift(fd.FunctionSpace(mesh, "CG", 1), sensors=[AtPoints(1.3 * points)])


def test_a_flux_lies_on_its_edge_even_across_a_seam():
    mesh = fd.PeriodicSquareMesh(4, 4, 4, quadrilateral=True, **SELF)
    model = drift(fd.FunctionSpace(mesh, "RTCF", 1) * fd.FunctionSpace(mesh, "DQ", 0))
    fluxes, cells = (model.coordinates[entries] for entries in model.fields.values())
    edges = [(i + a, j + 0.5 - a) for i in range(4) for j in range(4) for a in (0, 0.5)]
    assert sorted(map(tuple, fluxes.round(9))) == sorted(edges)
    assert_allclose(cells, [(i + 0.5, j + 0.5) for i in range(4) for j in range(4)])
    # Each entry's place is its own: it carries a unit flow there.
    probe = drift(model._space, sensors=[AtPoints(fluxes + 1e-6, lambda w: w[0] + w[1])])
    assert_allclose(abs(probe.observe(np.eye(32, 48)).diagonal()), 1, atol=1e-5)


def test_noise_modes_have_places_only_if_they_are_local():
    space = fd.FunctionSpace(ring(), "CG", 1)
    (x,) = fd.SpatialCoordinate(space.mesh())
    bumps = [fd.exp(9 * fd.cos(np.pi * (x - fd.Constant(at)) / 4)) for at in (0, 3, 7.8)]
    assert_allclose(drift(space, noise_modes=bumps).noise_coordinates, [[0], [3], [7.8]])
    assert drift(space, noise_modes=[*bumps, fd.sin(np.pi * x / 4)]).noise_coordinates is None


def test_bounds_for_all_or_by_name():
    assert build(spdes.heat).bounds is None
    assert_array_equal(build(spdes.heat, bounds=(0, None)).bounds, [[0] * 9, [inf] * 9])
    model = build(spdes.channel, bounds={"u0": (-2, 2), "u0_1": (None, 1)})
    expected = np.repeat([[-2, -inf, -inf], [2, 1, inf]], [49, 49, 16], axis=1)
    assert_array_equal(model.bounds, expected)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"depth": (0, 1)}, "fields are u0, u1"),
        ({"u1": (1, 0)}, "two numbers"),
        (0, "two numbers"),
        ((0, None), "u0 are not values at points"),
    ],
)
def test_faulty_bounds(bounds, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        build(spdes.fluxes, bounds=bounds)
