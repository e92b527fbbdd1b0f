"""The shipped likelihoods against SciPy's laws, and their conformance check."""

import numpy as np
import pytest
from scipy import stats

import nudgepf
from nudgepf.testing.likelihood_checks import examine_likelihood

SENSORS = np.array([0, 2])
# Each: settings for three sensors, and the law of sensors 0 and 2 given their values.
LAWS = {
    "poisson": ({}, stats.poisson),
    "negative-binomial": (
        {"dispersion": [3, 99, 0.7]},
        lambda mean: stats.nbinom([3, 0.7], 1 / (1 + mean / [3, 0.7])),
    ),
    "student-t": ({"scale": [0.5, 99, 2], "degrees": 3}, lambda at: stats.t(3, at, [0.5, 2])),
    "log-normal": ({"sigma": [0.2, 0.5, 0.9]}, lambda at: stats.lognorm([0.2, 0.9], scale=at)),
}


def make(name, **changes):
    return nudgepf.create("likelihood", name, **LAWS[name][0] | changes)


def failures(likelihood):
    return [v.check for v in examine_likelihood(likelihood, 3) if v.status != "passed"]


@pytest.mark.parametrize("name", LAWS)
def test_terms_are_the_negative_log_density(name):
    observed, reading = np.array([[0.3, 40.0], [7.0, 1e-3], [900.0, 5.0]]), np.array([6.0, 1.0])
    law = LAWS[name][1](observed)
    expected = -getattr(law, "logpmf" if hasattr(law.dist, "pmf") else "logpdf")(reading)
    np.testing.assert_allclose(make(name).terms(observed, reading, SENSORS), expected, rtol=1e-12)


@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_the_law(name):
    values, count = np.array([2.5, 30.0]), 20_000
    readings = make(name).draw(np.tile(values, (count, 1)), SENSORS, np.random.default_rng(1))
    law = LAWS[name][1](values)
    for point in law.ppf([[0.05], [0.3], [0.7], [0.95]]):
        share = law.cdf(point)
        miss = (readings <= point).mean(axis=0) - share
        assert (np.abs(miss) < 4.5 * np.sqrt(share * (1 - share) / count)).all()


@pytest.mark.parametrize("name", LAWS)
def test_each_keeps_the_contract(name):
    assert failures(make(name)) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["poisson", "negative-binomial", "log-normal"])
def test_a_value_of_zero_or_below_can_only_give_zero(name):
    likelihood, observed = make(name), np.array([[0.0, -0.0], [-0.7, -3.0]])
    assert np.isposinf(likelihood.terms(observed, np.ones(2), SENSORS)).all()
    assert not likelihood.gradient(observed, np.ones(2), SENSORS).any()
    assert not likelihood.draw(observed, SENSORS, np.random.default_rng(1)).any()
    if name != "log-normal":
        np.testing.assert_allclose(likelihood.terms(observed, np.zeros(2), SENSORS), 0, atol=1e-14)


@pytest.mark.parametrize("name", LAWS)
def test_a_failed_solve_draws_nan(name):
    readings = make(name).draw(np.array([[np.nan, 1e30]]), SENSORS, np.random.default_rng(1))
    assert np.isnan(readings[0, 0]) and np.isfinite(readings[0, 1])


def test_the_support_leaves_missing_readings_alone():
    readings = np.array([np.nan, -1, 0, 0.5, 3])
    assert make("poisson").outside(readings, np.arange(5)).tolist() == [0, 1, 0, 1, 0]
    assert make("log-normal").outside(readings, np.arange(5)).tolist() == [0, 1, 1, 0, 0]


def test_a_huge_dispersion_gives_poisson():
    arguments = np.array([[4.0, 250.0]]), np.array([7.0, 230.0]), SENSORS
    found = make("negative-binomial", dispersion=1e14).potential(*arguments)
    np.testing.assert_allclose(found, make("poisson").potential(*arguments), rtol=1e-9)


def test_settings_must_fit_the_sensors():
    with pytest.raises(nudgepf.NudgepfError, match=r"likelihood\.sigma has 3 values"):
        model = nudgepf.create("model", "linear-sde")
        nudgepf.Assimilation(model, "bootstrap", size=9, likelihood=make("log-normal"))
    with pytest.raises(nudgepf.NudgepfError, match=r"likelihood\.sigma = "):
        make("log-normal", sigma=[0.1, 0])


@pytest.mark.parametrize(
    ("method", "spoil", "check"),
    [
        ("potential", lambda right: lambda *given: right(*given).sum(), "shapes"),
        ("potential", lambda right: lambda o, *rest: right(o, *rest) - o.mean(), "purity"),
        ("terms", lambda right: lambda o, y, s: right(o, y, np.arange(len(s))), "terms"),
        ("gradient", lambda right: lambda *given: -right(*given), "gradient"),
        ("draw", lambda right: lambda o, *rest: right(o, *rest) * 1.1, "draws"),
        ("draw", lambda right: lambda o, *rest: np.sqrt(o * right(o, *rest)), "draws"),
    ],
)
def test_the_check_finds_each_fault(method, spoil, check):
    likelihood = make("log-normal")
    setattr(likelihood, method, spoil(getattr(likelihood, method)))
    assert check in failures(likelihood)


def test_the_check_passes_a_law_with_a_kink():
    class Laplace:
        def potential(self, observed, reading, sensors):
            return (np.abs(observed - reading) + np.log(2)).sum(axis=1)

        def draw(self, observed, sensors, generator):
            return generator.laplace(observed)

    assert failures(Laplace()) == ["terms", "gradient"]  # skipped, as it has neither
