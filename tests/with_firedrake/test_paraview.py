"""The files for ParaView hold the right field on the right cells."""

from math import factorial
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import spdes
from support.spdes import build
from support.vtk_files import arrays_in


@pytest.mark.parametrize(
    ("spde", "name"), [(spdes.heat, "u"), (spdes.burgers, "velocity"), (spdes.channel, "u1")]
)
def test_the_cells_tile_the_domain_and_carry_the_fields(spde, name, tmp_path):
    model = build(spde)
    dimensions = model.coordinates.shape[1]
    height = model.coordinates[:, -1]
    model.export(tmp_path, 3, 0.5, height, 1 + height)
    arrays = arrays_in(tmp_path / "window-000003.vtu")
    points = arrays["points"][:, :dimensions]
    assert_allclose(arrays[f"{name}_mean"][:, 0], points[:, -1], atol=1e-12)
    assert_allclose(arrays[f"{name}_spread"][:, 0], 1 + points[:, -1], atol=1e-12)
    corners = points[arrays["connectivity"].reshape(-1, dimensions + 1)]
    sizes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / factorial(dimensions)
    assert_allclose(sizes, 1 / len(sizes))


def test_fluxes_have_a_mean_but_no_spread(tmp_path):
    model = build(spdes.fluxes)
    model.export(tmp_path, 1, 0.5, *np.ones((2, model.state_size)))
    assert {name for name in arrays_in(tmp_path / "window-000001.vtu") if name[0] == "u"} == {
        "u0_mean",
        "u1_mean",
        "u1_spread",
    }


def test_a_resumed_run_carries_on_the_series_from_its_checkpoint(tmp_path):
    state = np.zeros(9)
    for windows in ([1, 2, 3, 4], [3]):
        model = build(spdes.heat)
        for window in windows:
            model.export(tmp_path, window, window / 4, state, state)
    listed = list(ElementTree.parse(tmp_path / "fields.pvd").iter("DataSet"))
    assert [entry.get("timestep") for entry in listed] == ["0.25", "0.5", "0.75"]
    assert all((tmp_path / entry.get("file")).exists() for entry in listed)
