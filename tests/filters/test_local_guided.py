"""local-guided against exact answers, and what it does when things go wrong."""

import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nudgepf
from nudgepf_local_guided.choice import equalising
from support.heat_grid import HeatGrid
from support.ranks import assert_passes_on_three_ranks, compare_with_one_rank

pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
REGISTRY = nudgepf.Registry()
TIMES = [0, 2, 3, 6]


def start(model, size, radius=None, inflation=1.0, **options):
    method = REGISTRY.create("filter", "local-guided", radius=radius, inflation=inflation)
    options = {"variance": 0.3, "innovations": False, **options}
    return nudgepf.Assimilation(model, method, size=size, registry=REGISTRY, **options)


def readings_for(model):
    """One at the start time, and then with a third missing."""
    random = np.random.default_rng(0)
    readings = random.normal(size=(len(TIMES), model.sensor_count))
    readings[1:, 1:][random.random(readings[1:, 1:].shape) < 0.3] = np.nan
    return readings


def estimates(model, size, radius, variances, seeds):
    """For each seed: the last filtered mean and variance, and the smoothed ones before them."""
    found = []
    for seed in range(seeds):
        run = start(model, size, radius, seed=seed, variance=variances[0], smoothing_lag=4)
        for time, reading, variance in zip(TIMES, readings_for(model), variances, strict=True):
            run.assimilate(time, reading, None if variance is variances[0] else variance)
        rows = list(run.smoothed())
        found.append([[row.mean for row in rows], [row.variance for row in rows]])
    return np.array(found)


def exact(model, variances):
    matrices = [v if np.ndim(v) == 2 else v * np.eye(model.sensor_count) for v in variances]
    return np.array(model.exact(TIMES, readings_for(model), matrices))


def with_unplaced_noise():
    model = HeatGrid((12,))
    model.noise_coordinates = None
    return model


CORRELATED = 0.4 * 0.7 ** np.abs(np.subtract.outer(range(4), range(4)))
CASES = {
    "wind and an integral": (partial(HeatGrid, (12,), wind=1, integral=True), [0.3] * 4),
    "unplaced noise": (with_unplaced_noise, [0.3] * 4),
    "own variances": (partial(HeatGrid, (12,)), list(np.geomspace(2, 0.02, 16).reshape(4, 4))),
    "a covariance": (partial(HeatGrid, (12,)), [CORRELATED] * 4),
}


@pytest.mark.parametrize("case", CASES)
def test_with_no_limit_it_is_the_kalman_filter_and_smoother(case):
    build, variances = CASES[case]
    found = estimates(build(), 150, math.inf, variances, seeds=20)
    errors = (found.mean(axis=0) - exact(build(), variances)) / found.std(axis=0, ddof=1)
    # Student's t with 19 degrees of freedom passes 5 once in 12,000 times.
    assert np.abs(errors).max() * math.sqrt(20) < 5


def test_it_nears_the_kalman_filter_as_radius_and_ensemble_grow():
    model, variances = HeatGrid((48,)), [0.3] * 4
    errors = []
    for size, radius in [(10, 4), (40, 8), (160, 16)]:
        found = estimates(model, size, radius, variances, seeds=2) - exact(model, variances)
        errors.append(np.sqrt((found[:, :, -1] ** 2).mean(axis=(0, 2))))
    # Monte Carlo error alone would halve at each step.
    assert (np.array(errors[1:]) < 0.7 * np.array(errors[:-1])).all()


def test_equalising_gives_the_weighted_moments():
    random = np.random.default_rng(0)
    weights, members = random.dirichlet(np.full(7, 0.5), size=20), random.normal(size=(7, 3))
    for own, new in zip(weights, equalising(weights) @ members, strict=True):
        assert_allclose(new.mean(axis=0), own @ members, atol=1e-12)
        assert_allclose(np.cov(new.T, ddof=0), np.cov(members.T, aweights=own, ddof=0), atol=1e-12)
    assert_allclose(equalising(np.full((1, 7), 1 / 7))[0], np.eye(7), atol=1e-12)


@pytest.mark.parametrize(("shape", "wind"), [((360,), 0), ((360,), 11), ((36, 36), 1)])
def test_shared_sweeps_steer_as_a_sweep_for_each_sensor_does(shape, wind):
    """The strong wind takes all of a sensor's noise to beyond its neighbours."""
    local, unplaced = HeatGrid(shape, wind=wind), HeatGrid(shape, wind=wind)
    unplaced.noise_coordinates = None
    reading, zero = np.cos(np.arange(local.sensor_count)), np.zeros(local.state_size)
    runs = [start(model, 6, start=zero) for model in (local, unplaced)]
    shared, each = (run.assimilate(3, reading).ensemble.state for run in runs)
    assert (shared - each).std() < 0.02 * each.std()
    shared, each = (run.assimilate(6, reading).record["sweeps"] for run in runs)
    assert shared < each / 2 and each == local.sensor_count


def test_sweeps_do_not_grow_with_the_domain_and_fall_after_a_long_window():
    def sweeps(points, times):
        run = start(HeatGrid((points,), wind=1), 4)
        return [run.assimilate(t, np.zeros(points // 3)).record["sweeps"] for t in times]

    assert sweeps(180, [2, 4]) == sweeps(720, [2, 4])
    after_a_gap = sweeps(180, range(14, 48))
    assert after_a_gap[-1] < after_a_gap[1]


def test_a_fresh_filter_resumes_with_the_same_bits_and_smoothing_changes_none():
    model, readings = HeatGrid((180,), wind=2), np.zeros((3, 60))
    first, second = start(model, 5), start(model, 5)
    first.assimilate(9, readings[0])
    second.progress = first.progress
    smoothing = start(model, 5, smoothing_lag=2)
    smoothing.assimilate(9, readings[0])
    ends = [list(run.iterate([10, 11], readings[1:]))[-1] for run in (first, second, smoothing)]
    for end in ends[1:]:
        assert_array_equal(end.ensemble.state, ends[0].ensemble.state)
        assert end.record == ends[0].record


class Fragile(HeatGrid):
    """A solve fails under noise beyond `limit`, and the adjoint gives `factor` times its due."""

    limit, factor = math.inf, 1.0

    def advance(self, state, noise, time=0.0):
        failed = np.abs(noise).max(axis=(1, 2))[:, None] > self.limit
        return np.where(failed, np.nan, super().advance(state, noise))

    def linearise(self, state, noise, time=0.0):
        found = super().linearise(state, noise)
        return nudgepf.Linearisation(
            found.state, found.observed, lambda c: self.factor * found.pull_back(c)
        )


def test_failed_members_are_left_out_and_replaced():
    model = Fragile()
    model.limit = 2.8
    analysis = start(model, 30).assimilate(2, np.ones(8))
    assert 0 < analysis.failed < 20 and analysis.record["guided"] == 1
    assert np.isfinite(analysis.ensemble.state).all()
    assert analysis.observed_mean.mean() > 0.5


@pytest.mark.parametrize(("limit", "factor"), [(6.0, 1.0), (math.inf, np.nan), (math.inf, 1e200)])
def test_a_failed_guide_gives_way_to_a_kalman_step_and_says_so(limit, factor):
    model = Fragile()
    model.limit, model.factor = limit, factor
    run = start(model, 30, start=np.zeros(24), variance=1e-3)
    with pytest.warns(nudgepf.NudgepfWarning, match="took the step of 'letkf'"):
        analysis = run.assimilate(1, np.full(8, 9.0))
    assert analysis.record["guided"] == analysis.failed == 0
    assert_allclose(analysis.observed_mean, 9, atol=0.5)


def test_the_model_never_starts_beyond_its_bounds():
    class Store(HeatGrid):
        bounds = 0.0, np.inf

        def advance(self, state, noise, time=0.0):
            assert (state >= 0).all()
            return super().advance(state, noise)

    states = np.abs(Store().sample_prior(nudgepf.Draws(0, 10)))
    analysis = start(Store(), 10, start=states).assimilate(1, np.full(8, -2.0))
    assert analysis.clipped and analysis.ensemble.state.min() == 0


def test_twenty_particles_track_a_long_domain_and_smoothing_gains():
    settings = {"twin.windows": 40, "output.snapshots": [], "output.smoothing_lag": 2}
    summary = nudgepf.run("sks-long", settings)
    assert summary["state_rmse"] < 1.2 and 0.85 < summary["spread"] / summary["state_rmse"] < 1.15
    assert summary["smoothed_rmse"] < 0.9 * summary["state_rmse"]


def test_the_footprint_is_about_what_a_window_takes():
    model = REGISTRY.create("model", "sks", cells=5000, length=200.0, sensors=500)
    run = start(model, 20, start=np.zeros(model.state_size))
    tracemalloc.start()
    run.assimilate(0.05, np.zeros(500))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    numbers = 20 * run.filter.footprint(model, 5) + run.filter.shared_footprint(model, 5)
    assert 0.6 < peak / (8 * numbers) < 1.2


# Each: the model, the ensemble's size, and how many members start to fail.
SETTINGS = [
    (partial(nudgepf.create, "model", "sks", cells=300, length=12.0, sensors=30), 7, 2),
    (partial(HeatGrid, (18, 18), integral=True), 3, 0),
    (partial(HeatGrid, (6,)), 8, 0),
]


def outcome(build, size, failing, comm):
    model = build()
    states = model.sample_prior(nudgepf.Draws(1, size))
    states[:failing] *= 1e200
    run = start(model, size, inflation=1.02, start=states, smoothing_lag=1, comm=comm)
    windows = list(run.iterate(model.dt * np.array(TIMES[1:]), readings_for(model)[1:]))
    numbers = [
        [w.failed, w.model_steps, w.adjoint_steps, *w.record.values(), *w.variance] for w in windows
    ]
    return np.hstack([run.ensemble.state, run.ensemble.past[:, 0]]), numbers


def test_three_ranks_give_the_same_bits_as_one():
    assert_passes_on_three_ranks(__file__, SETTINGS)


if __name__ == "__main__":
    compare_with_one_rank(outcome, SETTINGS)
