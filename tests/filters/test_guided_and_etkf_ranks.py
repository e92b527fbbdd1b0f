"""Both filters give the same bits on any number of ranks. Run as a script, this is one rank."""

import warnings

import numpy as np

import nudgepf
from support.ranks import assert_passes_on_three_ranks, compare_with_one_rank

SKS = "sks", {"cells": 20, "sensors": 4}
LORENZ = "lorenz-96", {"variables": 9, "sensors": [0, 3, 4, 7], "dt": 0.01}
# Each: the model, the filter and its parameters, the ensemble's size, and how many start to fail.
SETTINGS = [
    (SKS, "guided", {}, 17, 0),
    (SKS, "guided", {"threshold": 1, "jitter_move": "langevin", "jitter_adapt": True}, 11, 3),
    (LORENZ, "guided", {"share_jacobian": False, "threshold": 1}, 23, 0),
    (LORENZ, "guided", {}, 3, 0),
    (SKS, "etkf", {}, 11, 3),
    (LORENZ, "etkf", {"rotation": True, "inflation": 1.05}, 17, 1),
]


def outcome(model, name, parameters, size, failing, comm):
    """Each window's states, and its other numbers."""
    model = nudgepf.create("model", model[0], **model[1])
    states = model.sample_prior(nudgepf.Draws(1, 1))
    states = states + 0.3 * nudgepf.Draws(2, size).normal(model.state_size)
    readings = model.observe(states[:3]) + np.array([1.0, np.nan, -1.0, 0.5])
    states[:failing] *= 1e200
    method = nudgepf.create("filter", name, **parameters)
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        run = nudgepf.Assimilation(model, method, size=size, variance=0.01, start=states, comm=comm)
        windows = list(run.iterate([0.03, 0.04, 0.09], readings))
    numbers = [
        [w.log_evidence, w.ess, w.failed, w.model_steps, w.adjoint_steps, *w.record.values()]
        for w in windows
    ]
    return np.stack([window.ensemble.state for window in windows], axis=1), numbers


def test_three_ranks_give_the_same_bits_as_one():
    assert_passes_on_three_ranks(__file__, SETTINGS)


if __name__ == "__main__":
    compare_with_one_rank(outcome, SETTINGS)
