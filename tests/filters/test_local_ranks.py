"""Local filters give the same bits on any number of ranks. Run as a script, this is one rank."""

import math

import numpy as np

import nudgepf
from support.heat_ring import HeatRing, filtered, readings
from support.ranks import assert_passes_on_three_ranks, compare_with_one_rank


def scattered(size):
    """The ring's entries lie anywhere on a cylinder, and one sensor nowhere."""
    model = HeatRing(size, cliff=1.5)
    model.coordinates = np.random.default_rng(0).uniform(0, 3, (size, 2)) ** 2
    model.sensor_coordinates = np.vstack([model.coordinates[:-2:2], [np.nan] * 2])
    model.period, model.noise_coordinates = (9, None), None
    return model


MODELS = [(HeatRing(3000), 5, 40), (scattered(200), 2, 11), (HeatRing(8), math.inf, 3)]
SETTINGS = [(name, *rest) for name in ("letkf", "local-transport") for rest in MODELS]


def outcome(name, model, radius, size, comm):
    method = nudgepf.create("filter", name, radius=radius, inflation=1.05, rotation=True)
    run, windows = filtered(
        model, method, readings(model, 2), size=size, smoothing_lag=1, comm=comm
    )
    if comm and model.state_size == 3000:
        # The state, its past and the sensors go out once a window, and the first two come back.
        assert run.parts.team.traffic["swap bytes"] < 8 * 3000 * (size / 3 + 1) * 7.2
    ensemble = run.ensemble
    return np.hstack([ensemble.state, ensemble.past[:, 0]]), [window.failed for window in windows]


def test_three_ranks_give_the_same_bits_as_one():
    assert_passes_on_three_ranks(__file__, SETTINGS)


if __name__ == "__main__":
    compare_with_one_rank(outcome, SETTINGS)
