"""`sks-firedrake` against the stored window, and against the compiled `sks`."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from support.spdes import inputs, taylor_orders

WINDOW = json.loads((Path(__file__).parents[1] / "data" / "sks-window.json").read_text())
NAMES = ("sks", "sks-firedrake")
OTHER = {"length": 7.0, "alpha": 0.1, "beta": 0.7, "gamma": -1.5, "noise": 1.0, "penalty": 9.0}


def assert_same(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-8, equal_nan=False)


def test_the_stored_window():
    model = nudgepf.create("model", "sks-firedrake", **WINDOW["model"])
    window = model.linearise(np.array([WINDOW["start"]]), np.array([WINDOW["noise"]]))
    assert_same(window.state[0], WINDOW["end"])
    assert_same(window.observed[0], WINDOW["observed"])
    slope = (window.observed - WINDOW["y"]) / WINDOW["variance"]
    assert_same(window.pull_back(slope[:, None])[0, 0], WINDOW["gradient"])


def test_the_parameters_are_those_of_sks():
    registry = nudgepf.Registry()
    theirs, ours = (registry.validate("model", name, {}).model_dump() for name in NAMES)
    assert ours == theirs


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {**OTHER, "cells": 37, "dt": 0.02, "sensors": [6.99, 0.0, 3.21, 3.21, 7.0, -1.0]},
        {**OTHER, "cells": 3, "dt": 0.002, "sensors": 4},
        {"cells": 250, "sensors": 7},
        {"cells": 20, "gamma": 0.0, "noise": 0.0},
    ],
    ids=["paper", "other", "coarse", "fine", "linear"],
)
def test_it_matches_sks(parameters):
    theirs, ours = (nudgepf.create("model", name, **parameters) for name in NAMES)
    assert ours.stochastic == theirs.stochastic
    assert_same(ours.coordinates, theirs.coordinates)
    assert_same(ours.sensor_coordinates, theirs.sensor_coordinates)
    state, noise = inputs(theirs)
    # The prior is 200 chaotic steps, which magnify the solvers' tolerances.
    assert_allclose(inputs(ours)[0], state, atol=1e-5)
    expected, found = theirs.linearise(state, noise), ours.linearise(state, noise)
    assert_same(found.state, expected.state)
    assert_same(found.observed, expected.observed)
    cotangents = np.random.default_rng(1).normal(size=(2, 3, ours.sensor_count))
    assert_same(found.pull_back(cotangents), expected.pull_back(cotangents))


def test_taylor_test_on_every_replay():
    model = nudgepf.create("model", "sks-firedrake")
    for seed, time in enumerate([0.0, 0.05, 3.0]):
        assert_allclose(taylor_orders(model, *inputs(model, 1, 5, seed), time), 2, atol=0.1)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize(
    ("method", "optimiser"),
    [
        ("bootstrap", "lbfgs"),
        ("temper-jitter", "lbfgs"),
        ("nudge", "lbfgs"),
        ("nudge", "gauss-newton"),
        ("guided", "lbfgs"),
        ("etkf", "lbfgs"),
    ],
)
def test_each_filter_gives_the_answer_that_it_gives_on_sks(method, optimiser):
    readings = np.array(WINDOW["y"]) + np.random.default_rng(2).normal(size=(3, 10))
    readings[1, 4] = np.nan
    options = {"size": 10, "variance": 2.5, "start": WINDOW["start"], "optimiser": optimiser}
    runs = [
        nudgepf.Assimilation(nudgepf.create("model", name), method, seed=4, **options)
        for name in NAMES
    ]
    theirs, ours = (run.iterate([0.05, 0.1, 0.15], readings) for run in runs)
    for expected, found in zip(theirs, ours, strict=True):
        assert_allclose(found.ensemble.state, expected.ensemble.state, atol=1e-6)
        assert_allclose(found.log_evidence, expected.log_evidence, atol=1e-6)
        assert_allclose(found.ess, expected.ess, atol=1e-6)
