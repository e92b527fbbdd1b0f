"""The project's own plugins pass the checks that it offers to others, with not even a warning."""

import subprocess
import sys

import pytest

from nudgepf import Registry, testing

pytestmark = pytest.mark.filterwarnings("error")
REGISTRY = Registry()
DEFAULTS = [
    (kind, offer.item.name, {})
    for kind in ("model", "filter", "optimiser", "resampler")
    for offer in REGISTRY.offers(kind)
]
OTHER_SETTINGS = [
    ("model", "linear-sde", {"diffusion": 0.0}),
    ("model", "linear-sde", {"drift": [[1.0, 2.0], [-2.0, 0.5]], "diffusion": [[1.0], [0.5]]}),
    ("model", "sks", {"cells": 33, "sensors": [0.1, 2.345]}),
    ("model", "sks", {"noise": 0.0}),
    ("filter", "bootstrap", {"threshold": 1.0}),
    ("filter", "temper-jitter", {"jitter_move": "langevin", "jitter_adapt": True}),
]


def test_no_plugin_is_broken():
    assert REGISTRY.broken == {}
    assert {kind for kind, _, _ in DEFAULTS} == {"model", "filter", "optimiser", "resampler"}


@pytest.mark.parametrize(("kind", "name", "parameters"), DEFAULTS + OTHER_SETTINGS, ids=str)
def test_it_keeps_its_contract(kind, name, parameters):
    getattr(testing, f"check_{kind}")(REGISTRY.create(kind, name, **parameters))


def test_the_nudge_as_published_is_found_to_be_biased():
    with pytest.raises(AssertionError, match="matches kalman"):
        testing.check_filter(REGISTRY.create("filter", "nudge", variant="published"))


def test_the_checks_take_names_and_need_no_pytest():
    program = (
        "import sys; sys.modules['pytest'] = None; "
        "from nudgepf.testing import check_model; check_model('linear-sde')"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
