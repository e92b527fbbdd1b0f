"""local-transport against Bayes' rule on a fine grid."""

import math

import numpy as np
import pytest
from scipy import stats

import nudgepf

SIZE = 4000
GRID = np.linspace(-8, 8, 801)
METHOD = nudgepf.create("filter", "local-transport", radius=math.inf)


class Scalar(nudgepf.Model):
    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 1

    def __init__(self, sensor):
        self.sensor = sensor

    def advance(self, state, noise, time=0.0):
        return 0.8 * state + 0.6 * noise[:, 0]

    def observe(self, state):
        return self.sensor(state)

    def sample_prior(self, draws):
        return draws.normal(1)


class Magnitude:
    """A reading of |x|. It has a potential, and nothing else."""

    def __init__(self, deviation):
        self.deviation = deviation

    def potential(self, observed, reading, sensors):
        return 0.5 * (((np.abs(observed) - reading) / self.deviation) ** 2).sum(axis=1)


def named(name, **settings):
    return nudgepf.create("likelihood", name, **settings)


def shifted(x):
    return np.maximum(6 + 1.5 * x, 1e-9)


# Each: the sensor, the likelihood, its density written independently, and the readings.
CASES = {
    "poisson": (shifted, named("poisson"), stats.poisson.pmf, [11, np.nan, 2]),
    "poisson of a log rate": (np.exp, named("poisson"), stats.poisson.pmf, [4, 0, 1]),
    "negative binomial": (
        lambda x: 10 * np.exp(x),
        named("negative-binomial", dispersion=5),
        lambda y, mean: stats.nbinom.pmf(y, 5, 5 / (5 + mean)),
        [30, np.nan, 3],
    ),
    "student, with an outlier": (
        np.positive,
        named("student-t", scale=0.3, degrees=3),
        lambda y, x: stats.t.pdf(y, 3, x, 0.3),
        [0.8, 25, -1],
    ),
    "log-normal": (
        np.exp,
        named("log-normal", sigma=0.3),
        lambda y, median: stats.lognorm.pdf(y, 0.3, scale=median),
        [3, np.nan, 0.4],
    ),
    "two modes": (
        np.positive,
        Magnitude(0.3),
        lambda y, x: stats.norm.pdf(y, np.abs(x), 0.3),
        [1.5, 1.2],
    ),
}


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize(("sensor", "likelihood", "density", "values"), CASES.values(), ids=CASES)
def test_it_matches_a_grid_filter(sensor, likelihood, density, values):
    run = nudgepf.Assimilation(Scalar(sensor), METHOD, size=SIZE, likelihood=likelihood)
    law, transition = stats.norm.pdf(GRID), stats.norm.pdf(GRID[:, None], 0.8 * GRID, 0.6)
    for time, value in enumerate(values, 1):
        law = transition @ law * (1 if np.isnan(value) else density(value, sensor(GRID)))
        law /= law.sum()
        members = np.sort(run.assimilate(time, value).ensemble.state[:, 0])
        found = members.searchsorted(GRID + 0.01) / SIZE
        # Kolmogorov's distance passes 2/√n once in 1,500 times. These readings leave about a
        # quarter of the members with any weight.
        assert np.abs(found - law.cumsum()).max() < 2 / math.sqrt(SIZE / 4)


def analysed(start, reading, **errors):
    start = np.reshape(start, (-1, 1))
    run = nudgepf.Assimilation(Scalar(np.positive), METHOD, size=len(start), start=start, **errors)
    return run.assimilate(0, reading).ensemble.state[:, 0]


NORMAL = stats.norm.ppf((np.arange(200) + 0.5) / 200)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize(
    ("reading", "variance"), [(0.5, 1), (0.5, 1e-2), (-1, 1e-12), (20, 1), (100, 1e-4), (3, 1e12)]
)
def test_sharp_vague_and_far_readings_get_the_kalman_update(reading, variance):
    members = analysed(1e4 + NORMAL, 1e4 + reading, variance=variance) - 1e4
    gain = 1 / (1 + variance / NORMAL.var(ddof=1))
    deviation = math.sqrt(gain * variance)
    assert members.mean() == pytest.approx(gain * reading, abs=0.03 * deviation)
    assert members.std(ddof=1) == pytest.approx(deviation, rel=0.03)


def test_two_narrow_modes_both_keep_their_share():
    members = analysed(0.3 + NORMAL, 1.0, likelihood=Magnitude(1e-4))
    assert np.abs(np.abs(members) - 1).max() < 1e-3
    assert (members > 0).mean() == pytest.approx(1 / (1 + math.exp(-0.6)), abs=0.02)


def test_a_count_of_zero_takes_no_rate_below_zero():
    rates = analysed(np.maximum(NORMAL + 1, 0), 0, likelihood=named("poisson"))
    assert rates.min() > -1e-15 and rates.mean() < 0.6


def test_an_impossible_reading_is_left_out_with_a_warning():
    class Never:
        def potential(self, observed, reading, sensors):
            return np.full(len(observed), np.inf)

    with pytest.warns(nudgepf.NudgepfWarning, match="impossible for every value"):
        assert (analysed(NORMAL, 1.0, likelihood=Never()) == NORMAL).all()


def test_a_covariance_matrix_is_refused():
    model = nudgepf.create("model", "lorenz-96", variables=4)
    with pytest.raises(nudgepf.NudgepfError, match="only independent errors"):
        nudgepf.Assimilation(model, "local-transport", size=5, variance=np.eye(4) + 0.1)


def test_a_radius_that_links_everything_in_a_large_model_is_refused():
    model, start = nudgepf.create("model", "lorenz-96", variables=30_000), np.zeros(30_000)
    run = nudgepf.Assimilation(model, METHOD, size=3, variance=1.0, start=start)
    with pytest.raises(nudgepf.NudgepfError, match="about 30,000 sensors reach each"):
        run.assimilate(0, start)


@pytest.mark.parametrize(
    "misfit",
    [lambda miss: miss**2 / np.ones(4), lambda miss: miss**2 + miss.sum(axis=1)[:, None] ** 2],
    ids=["blind to which sensors it has", "correlated"],
)
def test_a_likelihood_that_is_no_sum_over_its_sensors_is_refused(misfit):
    class Joint:
        def potential(self, observed, reading, sensors):
            return misfit(observed - reading).sum(axis=1)

    model = nudgepf.create("model", "lorenz-96", variables=4)
    run = nudgepf.Assimilation(model, METHOD, size=5, likelihood=Joint())
    with pytest.raises(nudgepf.NudgepfError, match="one sensor at a time"):
        run.assimilate(0, np.zeros(4))
