"""Forecast scores, quantiles, rejection, bounds, and the warning that a run is lost."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import nudgepf
from nudgepf import Assimilation, Ensemble, Inputs, NudgepfError

REGISTRY = nudgepf.Registry()
pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")


def walk(sensors=1, diffusion=1.0, **parameters):
    settings = {"drift": [0.0] * sensors, "dt": 1.0, "prior_variance": 1.0} | parameters
    return REGISTRY.create("model", "linear-sde", diffusion=diffusion, **settings)


def run_of(model, name="bootstrap", size=100, **options):
    return Assimilation(model, name, size=size, registry=REGISTRY, **options)


def kinds(run):
    return {seen.kind for seen in run.progress.warnings.values()}


def test_a_small_ensemble_has_the_crps_of_the_distribution_that_it_samples():
    """Each of 300 sensors has its own ten draws from the forecast N(0, 2 + 2)."""
    run = run_of(walk(300), "etkf", size=10, variance=2.0)
    forecast, z = run.assimilate(1, np.full(300, 1.0)).forecast, 0.5
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / math.sqrt(math.pi))
    # One sensor's estimate has a deviation of 0.25; the usual formula is 0.11 too high.
    assert forecast.crps == pytest.approx(exact, abs=4 * 0.25 / math.sqrt(300))
    assert forecast.rmse == pytest.approx(math.sqrt(np.mean((forecast.mean - 1) ** 2)))


def test_quantiles_are_weighted_and_a_forecast_has_the_error_in_it():
    levels, method = [0.05, 0.5, 0.95], REGISTRY.create("filter", "bootstrap", threshold=0.0)
    analysis = run_of(walk(), method, 20_000, variance=2.0, quantiles=levels).assimilate(1, 2.0)
    # A 5 % quantile of n draws has a deviation of 2.1 σ/√n, and a forecast uses 2,000.
    after, before = stats.norm.ppf(levels, 1, 1), stats.norm.ppf(levels, 0, 2)
    assert analysis.observed_quantile[:, 0] == pytest.approx(after, abs=4 * 2.1 / 100)
    assert analysis.forecast.quantile[:, 0] == pytest.approx(before, abs=4 * 4.2 / 2000**0.5)


def test_ranks_of_counts_are_uniform_though_most_tie():
    model = nudgepf.model_from_step(lambda x, _: x, dt=1, state_size=2000, noise_size=1)
    run = run_of(model, size=50, likelihood="poisson", start=np.full(2000, 0.3))
    counts = np.random.default_rng(1).poisson(0.3, 2000)
    ranks = run.assimilate(1, counts).forecast.rank
    assert ranks.mean() == pytest.approx(0.5, abs=4 * math.sqrt(1 / 12 / 2000))
    assert ranks.var() == pytest.approx(1 / 12, abs=4 * 0.075 / math.sqrt(2000) + 1 / 300)


def test_a_held_out_or_rejected_reading_is_as_if_missing():
    missing = run_of(walk(2), variance=1.0).assimilate(1, [0.5, np.nan])
    for option in ({"hold_out": [1]}, {"reject_beyond": 5}):
        found = run_of(walk(2), variance=1.0, **option).assimilate(1, [0.5, 40.0])
        assert (found.mean == missing.mean).all() and found.reading[1] == 40
        assert found.rejected.tolist() == [False, "reject_beyond" in option]


def filtered_walk(true_noise, seed, sensors=1, **options):
    generator = np.random.default_rng(seed)
    truth = true_noise * generator.standard_normal((150, sensors)).cumsum(axis=0)
    run = run_of(walk(sensors), "etkf", size=40, variance=1.0, **options)
    list(run.iterate(range(1, 151), truth + generator.standard_normal(truth.shape)))
    return run


@pytest.mark.parametrize("sensors", [1, 3])
def test_only_a_run_that_is_losing_says_so(sensors):
    assert "lost" not in kinds(filtered_walk(1.0, 1, sensors))
    assert "lost" in kinds(filtered_walk(3.0, 1, sensors))


def test_a_small_ensemble_that_tracks_is_not_lost():
    """Sharp readings leave ten members' misses to Student's t, with 1.6 times their variance."""
    run = run_of(walk(3), "etkf", size=10, variance=0.01)
    list(run.iterate(range(1, 151), np.random.default_rng(0).normal(size=(150, 3)).cumsum(0)))
    assert "lost" not in kinds(run)


@pytest.mark.parametrize(("scale", "is_lost"), [(1.0, False), (2.5, True)])
def test_heavy_tails_alone_do_not_make_a_run_lost(scale, is_lost):
    model = nudgepf.model_from_step(lambda x, _: x, dt=1, state_size=8, noise_size=1)
    errors = REGISTRY.create("likelihood", "student-t", scale=1.0)
    run = run_of(model, size=20, likelihood=errors, start=np.zeros(8))
    list(run.iterate(range(1, 101), scale * np.random.default_rng(0).standard_t(4, (100, 8))))
    assert ("lost" in kinds(run)) == is_lost


def test_ten_sharp_sensors_on_one_value_are_one_piece_of_evidence():
    """Eight steps of 1.8 deviations in a row are no rarity in a long run."""
    run = run_of(walk(observation_matrix=[[1.0]] * 10), "etkf", variance=0.01)
    list(run.iterate(range(1, 10), np.outer(1.8 * np.arange(1, 10), np.ones(10))))
    assert not kinds(run)


def test_a_held_out_sensor_does_not_make_a_run_lost():
    """Its truth lies 2.2 deviations out in the prior, and stays there."""
    run = run_of(walk(2, diffusion=0.01), "etkf", variance=0.01, hold_out=[1])
    list(run.iterate(range(1, 61), [[np.nan, 2.2]] * 60))
    assert not kinds(run)


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_of(walk(), "etkf", variance=1.0).assimilate(1, 50.0)
    assert [each.filename for each in caught] == [__file__]


def test_a_relative_error_is_forecast_without_the_reading():
    """The value is N(10, 2), so a reading has the variance 2 + 0.3² (10² + 2)."""
    model, options = walk(prior_mean=10.0), {"relative_sd": 0.3, "reject_beyond": 5}
    usual, gross = (
        run_of(model, "etkf", 2000, quantiles=[0.16, 0.84], **options).assimilate(1, reading)
        for reading in (12.0, 1000.0)
    )
    assert gross.rejected[0] and not usual.rejected[0]
    assert (gross.forecast.quantile == usual.forecast.quantile).all()
    assert gross.forecast.surprise[0] == pytest.approx(990 / math.sqrt(11.18), rel=0.02)
    assert np.ptp(usual.forecast.quantile) / 2 == pytest.approx(math.sqrt(11.18), rel=0.1)
    stated = run_of(model, "etkf", 2000, variance=3.6**2).assimilate(1, 12.0)
    assert usual.log_evidence == pytest.approx(stated.log_evidence, rel=1e-12)


def test_a_small_ensembles_bands_do_not_shake_with_the_errors_drawn():
    run = run_of(walk(diffusion=0.0), "etkf", 20, variance=1.0, start=[0.0], quantiles=[0.95])
    found = np.array([run.forecast(time).forecast.quantile for time in range(1, 11)])
    assert found == pytest.approx(1.645, abs=4 * 2.1 / math.sqrt(2000))


def test_a_missing_reading_needs_no_variance_of_its_own():
    expected = run_of(walk(2), variance=0.3).absorb(1, [0.5, np.nan])
    assert run_of(walk(2), variance=1.0).absorb(1, [0.5, np.nan], [0.3, np.nan]) == expected
    for wrong in ([np.nan, 0.3], [0.0, 0.3], [-1.0, 0.3], [1.0, 1.0, 1.0]):
        with pytest.raises(NudgepfError, match="variance"):
            run_of(walk(2), variance=1.0).absorb(1, [0.5, np.nan], wrong)


def test_a_run_that_keeps_rejecting_is_lost_but_one_outlier_is_not():
    run = run_of(walk(diffusion=0.1), "etkf", variance=0.1, reject_beyond=5)
    list(run.iterate(range(1, 6), [0, 0, 50, 0, 0]))
    assert kinds(run) == {"rejected"}
    list(run.iterate(range(6, 16), [50] * 10))
    assert kinds(run) == {"rejected", "lost"}


@pytest.mark.parametrize("name", ["bootstrap", "temper-jitter", "guided", "etkf", "letkf"])
def test_advice_names_a_local_filter_and_never_the_one_in_use(name):
    run = run_of(REGISTRY.create("model", "lorenz-96", variables=8), name, 10, variance=1.0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run.assimilate(0.05, np.full(8, 25.0))
    (text,) = [str(w.message) for w in caught if getattr(w.message, "kind", "") == "far-off"]
    assert f"'{name}'" not in text
    assert ("filter.radius" if name == "letkf" else "'local-guided'") in text


def test_a_filter_that_combines_states_keeps_within_bounds_and_counts():
    model = walk(2)
    free = run_of(model, "etkf", variance=0.1).assimilate(1, [-1.0, -1.0]).ensemble.state
    model.bounds = [-1.0, -np.inf], None
    run = run_of(model, "etkf", variance=0.1)
    analysis = run.assimilate(1, [-1.0, -1.0])
    assert (analysis.ensemble.state == np.maximum(free, [-1.0, -np.inf])).all()
    assert analysis.clipped == (free[:, 0] < -1).sum() > 0 and "clipped" in kinds(run)


class OwnResampling(nudgepf.Filter):
    """It picks rows by plain indexing, and then may do something that cannot be followed."""

    def __init__(self, before=lambda state: state, after=lambda state: state):
        self.before, self.after = before, after

    def assimilate(self, ensemble, window):
        paths = window.forecast(Ensemble(self.before(ensemble.state), ensemble.weights))
        weights = window.reweigh(ensemble.weights, -paths.potential)
        rows = window.draws("own").shared().choice(len(paths.end), len(paths.end), p=weights.values)
        equal = nudgepf.Weights.equal(len(rows), weights.log_evidence)
        return Ensemble(self.after(paths.end[rows]), equal), {}


def test_a_filter_that_only_resamples_is_smoothed_unchanged():
    run = run_of(walk(), OwnResampling(), 20_000, variance=1.0, smoothing_lag=1)
    first, second = run.iterate([1, 2], [np.nan, 2.0])
    # x₁ is N(0, 2), and the reading is x₁ + N(0, 2). A quarter of the particles count.
    assert first.smoothed is None and second.smoothed.window == 1
    assert second.smoothed.mean[0] == pytest.approx(1.0, abs=4 / math.sqrt(5000))
    assert second.smoothed.variance[0] == pytest.approx(1.0, abs=4 * math.sqrt(2 / 5000))
    assert [each.mean for each in run.smoothed()] == [second.mean]


def shifted(state):
    return state + 0.1 * (np.arange(state.shape[1]) == 0)


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("change", [shifted, lambda state: (state + state[::-1]) / 2])
def test_one_that_changes_states_is_refused(when, change):
    run = run_of(walk(), OwnResampling(**{when: change}), variance=1.0, smoothing_lag=2)
    with pytest.raises(NudgepfError, match="cannot follow"):
        list(run.iterate([1, 2], [0.0, 0.0]))


@pytest.mark.parametrize(("lag", "warns"), [(1, False), (60, True)])
def test_few_ancestors_are_warned_of(lag, warns):
    run = run_of(walk(), variance=1.0, smoothing_lag=lag)
    list(run.iterate(range(1, 71), np.zeros(70)))
    assert ("few-ancestors" in kinds(run)) == warns


def test_inputs_hold_or_are_joined_and_never_run_out_in_silence():
    times, series = [0.0, 0.3, 0.6], {"rain": [1.0, 4.0, np.nan]}
    held, joined = Inputs(times, series), Inputs(times, series, "linear")
    assert [held.at(t)["rain"] for t in (0.0, 0.29, 0.3 - 1e-12, 0.5)] == [1, 1, 4, 4]
    assert [joined.at(t)["rain"] for t in (0.1, 0.3)] == pytest.approx([2, 4])
    for inputs, time, text in [(held, -1, "cover"), (held, 0.9, "cover"), (joined, 0.4, "gap")]:
        with pytest.raises(NudgepfError, match=text):
            inputs.at(time)
