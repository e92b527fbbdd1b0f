"""The nudge gives the same bits on any number of ranks. Run as a script, this is one rank."""

import warnings

import numpy as np

import nudgepf
from support.ranks import assert_passes_on_three_ranks, compare_with_one_rank

SETTINGS = [
    ("lbfgs", {"sigma": 0.01}),
    ("lbfgs", {"theta_0": 0.3, "stages": 1}),
    ("lbfgs", {"variant": "published", "sigma": 0.01}),
    ("gauss-newton", {"sigma": 0.01}),
    ("scipy", {"sigma": 0.01}),
]


def outcome(optimiser, parameters, comm):
    """Each window's states, and its other numbers. The first rank's particles all fail."""
    model = nudgepf.create("model", "sks", cells=20, sensors=4)
    start = model.sample_prior(nudgepf.Draws(1, 1)) + 0.1 * nudgepf.Draws(2, 11).normal(40)
    readings = model.observe(start[:3]) + np.array([1.0, np.nan, -1.0, 0.5])
    start[:3] *= 1e200
    method = nudgepf.create("filter", "nudge", **parameters)
    options = {"variance": 0.2, "start": start, "optimiser": optimiser, "comm": comm}
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        run = nudgepf.Assimilation(model, method, size=11, **options)
        windows = list(run.iterate([0.03, 0.04, 0.09], readings))
    assert windows[0].failed == 3
    numbers = [[w.log_evidence, w.ess, w.model_steps, *w.record.values()] for w in windows]
    return np.stack([window.ensemble.state for window in windows], axis=1), numbers


def test_three_ranks_give_the_same_bits_as_one():
    assert_passes_on_three_ranks(__file__, SETTINGS)


if __name__ == "__main__":
    compare_with_one_rank(outcome, SETTINGS)
