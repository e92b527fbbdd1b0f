import numpy as np
import pytest
from scipy import stats

import nudgepf
from nudgepf import Assimilation, NudgepfError, NudgepfWarning

PARTICLE_FILTERS = ["bootstrap", "temper-jitter", "nudge", "guided"]


class Walk(nudgepf.Model):
    """A random walk whose solve fails above a ceiling."""

    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 1

    def __init__(self, ceiling=np.inf, fails_from=np.inf):
        self.ceiling, self.fails_from = ceiling, fails_from

    def advance(self, state, noise, time=0.0):
        end = state + noise.sum(axis=1)
        return np.where((end > self.ceiling) | (time >= self.fails_from), np.nan, end)

    def observe(self, state):
        return state.copy()

    def sample_prior(self, draws):
        return np.zeros((draws.count, 1))


class SmoothWalk(Walk):
    def linearise(self, state, noise, time=0.0):
        end = self.advance(state, noise, time)
        return nudgepf.Linearisation(
            end, end, lambda c: np.repeat(c[:, :, None], noise.shape[1], 2)
        )


class Laplace:
    def potential(self, observed, reading, sensors):
        return (abs(observed - reading) + np.log(2)).sum(axis=1)

    def gradient(self, observed, reading, sensors):
        return np.sign(observed - reading)


def assert_near_quadrature(analyses, density, grid):
    evidence = np.trapezoid(density, grid)
    exact = np.trapezoid(grid * density, grid) / evidence, np.log(evidence)
    found = np.array([(a.mean[0], a.log_evidence) for a in analyses])
    assert (abs(found.mean(axis=0) - exact) < 5 * stats.sem(found)).all()


@pytest.mark.parametrize("name", PARTICLE_FILTERS)
def test_failed_particles_get_weight_zero_and_are_counted(name):
    with pytest.warns(NudgepfWarning, match="solve failed for some particles"):
        analyses = [
            Assimilation(SmoothWalk(0.8), name, size=1000, variance=1.0, seed=s).assimilate(1, 0.5)
            for s in range(20)
        ]
    assert all(0 < a.failed < 1000 and np.isfinite(a.ensemble.state).all() for a in analyses)
    grid = np.linspace(-8, 0.8, 20_001)
    assert_near_quadrature(analyses, stats.norm.pdf(grid) * stats.norm.pdf(0.5 - grid), grid)


def test_a_particle_that_fails_in_a_pure_forecast_is_replaced():
    with pytest.warns(NudgepfWarning, match="solve failed"):
        analysis = Assimilation(Walk(0.0), "bootstrap", size=400, variance=1.0).forecast(1)
    assert abs(analysis.failed - 200) < 4 * 10
    assert (analysis.ensemble.state <= 0).all()


@pytest.mark.parametrize("name", [*PARTICLE_FILTERS, "etkf"])
def test_when_all_fail_the_error_names_the_window(name):
    run = Assimilation(SmoothWalk(fails_from=2), name, size=30, variance=1.0)
    with pytest.raises(NudgepfError, match=r"window 3\b"):
        list(run.iterate([1, 2, 3], [0.0, 0.1, 0.2]))


@pytest.mark.parametrize("name", ["bootstrap", "temper-jitter", "nudge"])
def test_another_likelihood(name):
    analyses = [
        Assimilation(SmoothWalk(), name, size=500, likelihood=Laplace(), seed=s).assimilate(2, 1.5)
        for s in range(20)
    ]
    grid = np.linspace(-12, 12, 20_001)
    density = stats.norm.pdf(grid, scale=2**0.5) * stats.laplace.pdf(1.5 - grid)
    assert_near_quadrature(analyses, density, grid)


def test_tempering_ends_at_its_cap_and_says_so():
    method = nudgepf.create("filter", "temper-jitter", max_rounds=3)
    with pytest.warns(NudgepfWarning) as caught:
        analysis = Assimilation(Walk(), method, size=50, variance=1e-12).assimilate(1, 0.0)
    assert analysis.record["rounds"] == 3
    assert any("cap of 3 rounds" in str(warning.message) for warning in caught)


def test_a_far_reading_and_a_collapse_are_each_told_once():
    run = Assimilation(Walk(), "bootstrap", size=50, variance=0.01)
    with pytest.warns(NudgepfWarning) as caught:
        list(run.iterate([1, 2], [1e3, 1e3]))
    collapsed, far = (str(warning.message) for warning in caught)
    assert collapsed.startswith("Window 1: The ensemble collapsed")
    assert far.startswith("Window 1: A reading lies far outside")


@pytest.mark.filterwarnings("error")
def test_a_sound_run_gives_no_warning_and_even_ranks():
    generator = np.random.default_rng(0)
    readings = generator.normal(size=600).cumsum() + generator.normal(size=600)
    run = Assimilation(Walk(), "bootstrap", size=10_000, variance=1.0)
    ranks = [a.forecast.rank[0] for a in run.iterate(range(1, 601), readings)]
    assert stats.kstest(ranks, "uniform").pvalue > 1e-3


def test_innovations_do_not_change_the_answer():
    one, other = (
        Assimilation(SmoothWalk(), "nudge", size=20, variance=1.0, innovations=on).assimilate(
            3, 1.0
        )
        for on in (True, False)
    )
    assert (one.mean, one.model_steps) == (other.mean, other.model_steps)


def test_a_masked_value_is_missing():
    reading = np.ma.masked_array([-999.0], [True])
    assert (
        Assimilation(Walk(), "bootstrap", size=9, variance=1).assimilate(1, reading).log_evidence
        == 0
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nudge", {"variance": 1}, "no `linearise`"),
        ("etkf", {"likelihood": Laplace()}, "needs the Gaussian"),
        ("bootstrap", {}, "either `variance` or `likelihood`"),
        ("bootstrap", {"variance": 0}, "must be positive"),
        ("bootstrap", {"variance": [1, 2]}, "has 2 values, but the model has 1"),
        ("bootstrap", {"variance": 1, "size": 10**13}, r"needs about [\d,.]+ GB"),
    ],
)
def test_parts_that_do_not_fit_are_refused_before_the_start(name, options, message):
    with pytest.raises(NudgepfError, match=message):
        Assimilation(Walk(), name, **{"size": 10} | options)


@pytest.mark.parametrize(
    ("time", "reading", "message"),
    [
        (2, 0.0, "must increase"),
        (1, 0.0, "must increase"),
        (2.5, 0.0, "whole number of steps"),
        (3, [0.0, 1.0], "1 sensors"),
        (3, np.inf, "infinite"),
        (1e13, 0.0, "GB of memory"),
    ],
)
def test_a_bad_reading_is_refused_and_the_run_can_go_on(time, reading, message):
    run = Assimilation(Walk(), "bootstrap", size=50, variance=1.0)
    run.assimilate(2, 0.0)
    with pytest.raises(NudgepfError, match=message):
        run.assimilate(time, reading)
    assert run.assimilate(3, 0.0).window == 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_particle_that_blows_up_short_of_infinity_does_not_end_the_run():
    class Exploding(Walk):
        def advance(self, state, noise, time=0.0):
            return np.nan_to_num(super().advance(state, noise, time), nan=1e200)

    method = nudgepf.create("filter", "bootstrap", threshold=0)
    analyses = [
        Assimilation(Exploding(0.8), method, size=1000, variance=1.0, seed=s).assimilate(1, 0.5)
        for s in range(20)
    ]
    assert all(np.isfinite([a.variance, a.observed_variance]).all() for a in analyses)
    grid = np.linspace(-8, 0.8, 20_001)
    assert_near_quadrature(analyses, stats.norm.pdf(grid) * stats.norm.pdf(0.5 - grid), grid)


@pytest.mark.parametrize("axis", [None, ()])
def test_a_likelihood_of_the_wrong_shape_is_refused(axis):
    class Careless:
        def potential(self, observed, reading, sensors):
            return abs(observed - reading).sum(axis=axis)

    with pytest.raises(NudgepfError, match=r"potential returned shape .*, not \(9,\)"):
        Assimilation(Walk(), "bootstrap", size=9, likelihood=Careless()).assimilate(1, 0.0)
    with pytest.raises(NudgepfError, match="no `potential`"):
        Assimilation(Walk(), "bootstrap", size=9, likelihood=Careless().potential)
    Careless.potential = lambda self, observed, reading: 0
    with pytest.raises(NudgepfError, match="of three arguments"):
        Assimilation(Walk(), "bootstrap", size=9, likelihood=Careless())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 1e3}, "size is 1000.0"),
        ({"size": True}, "size is True"),
        ({"seed": None}, "seed is None"),
        ({"seed": -1}, "seed is -1"),
        ({"start_time": np.nan}, "start_time is nan"),
        ({"start_time": "2024-01-31"}, "start_time is '2024-01-31'"),
        ({"model": "linear-sde"}, "nudgepf.create"),
    ],
)
def test_odd_arguments_are_named(options, message):
    usual = {"model": Walk(), "filter": "bootstrap", "size": 9, "variance": 1}
    with pytest.raises(NudgepfError, match=message):
        Assimilation(**usual | options)


@pytest.mark.parametrize(("time", "reading"), [(np.datetime64("2024-01-31"), 0.0), (1, "high")])
def test_odd_times_and_readings_are_named(time, reading):
    with pytest.raises(NudgepfError, match="not a number"):
        Assimilation(Walk(), "bootstrap", size=9, variance=1).assimilate(time, reading)


def test_odd_kinds_of_number_serve_as_well():
    numbers = {"size": np.int32(9), "seed": np.uint8(1), "start_time": np.float32(1871)}
    run = Assimilation(nudgepf.create("model", "linear-sde"), "bootstrap", variance=1, **numbers)
    assert run.assimilate(1871.1, 0.0).time == 1871.1
