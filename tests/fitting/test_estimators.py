"""The estimators alone, on noisy functions whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import nudgepf
from nudgepf.testing import check_estimator
from support.fits import exact_fit, nile_likelihood

REGISTRY = nudgepf.Registry()


def estimate(function, start, noise, name="maximum-likelihood", seed=0, prior=None, **parameters):
    """The noise is that of unbiased evidence, and grows away from the top as a filter's does."""
    generator = np.random.default_rng(seed)

    def evaluate(points):
        deviation = noise(*points.T) if callable(noise) else noise
        return function(*points.T) + deviation * generator.normal(-deviation / 2, 1, len(points))

    objective = nudgepf.Objective(
        names=list("abcdefgh")[: len(start)],
        start=np.array(start),
        seed=seed,
        evaluate=evaluate,
        to_settings=lambda points: points,
        log_prior=prior or (lambda points: np.zeros(len(points))),
    )
    return REGISTRY.create("estimator", name, **parameters).estimate(objective)


def nile(a, b):
    return nile_likelihood(200.0**a, 1e3 * 100.0**b)


def kinds(findings):
    return {kind for kind, _ in findings.warnings}


def flagged(findings, flag):
    return [found.details[flag] for found in findings.estimates]


@pytest.mark.parametrize("name", ["maximum-likelihood", "pmmh"])
def test_it_conforms(name):
    small = {"draws": 200, "warmup": 60} if name == "pmmh" else {}
    check_estimator(REGISTRY.create("estimator", name, **small))


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (lambda found: replace(found, value=found.value / 10), "finds the answer"),
        (lambda found: replace(found, standard_error=found.monte_carlo_error), "finds the answer"),
        (lambda found: replace(found, value=found.value + 1e-9 * np.random.random()), "purity"),
    ],
)
def test_the_check_catches_a_faulty_estimator(fault, complaint):
    class Faulty(nudgepf.Estimator):
        def estimate(self, objective):
            sound = REGISTRY.create("estimator", "maximum-likelihood", runs=80).estimate(objective)
            return nudgepf.Findings([fault(found) for found in sound.estimates])

    with pytest.raises(AssertionError, match=complaint):
        check_estimator(Faulty())


def test_every_corner_leads_to_the_maximum_and_the_monte_carlo_error_is_true():
    best, top, errors = exact_fit(nile, [0.7, 0.6])
    misses = []
    for seed, start in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)] * 3):
        findings = estimate(nile, start, 0.5, seed=seed)
        values, standard, monte_carlo = np.array(
            [(e.value, e.standard_error, e.monte_carlo_error) for e in findings.estimates]
        ).T
        assert top - nile(*values) < 0.2
        assert standard == pytest.approx(errors, rel=0.25)
        assert findings.warnings == []
        misses.append((values - best) / monte_carlo)
    # The root mean square of a dozen independent standard normals lies in here 999 times in 1000.
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_eight_correlated_unknowns_are_found_from_far_off():
    mixing = np.random.default_rng(1).normal(size=(8, 8)) + 3 * np.eye(8)

    def surface(*x):
        u = (np.transpose(x) - 0.45) @ mixing
        return 150 * np.sum(1 - u - np.exp(-u), axis=-1)  # as steep as that of a variance

    findings = estimate(surface, [0.9, 0.1] * 4, 1.0)
    errors = np.sqrt(np.diag(np.linalg.inv(150 * mixing @ mixing.T)))
    assert surface(*(found.value for found in findings.estimates)) > -0.2
    assert [e.standard_error for e in findings.estimates] == pytest.approx(errors, rel=0.25)


def test_an_estimate_on_a_bound_is_flagged_and_has_a_one_sided_interval():
    findings = estimate(lambda a, b: -300 * (a - 1.2) ** 2 - 800 * (b - 0.3) ** 2, [0.2, 0.8], 0.3)
    pinned, free = findings.estimates
    assert (pinned.value, pinned.upper, pinned.standard_error) == (1, 1, None)
    assert 1 - pinned.lower == pytest.approx(np.sqrt(0.04 + 1.92 / 300) - 0.2, rel=0.25)
    assert free.standard_error == pytest.approx(0.025, rel=0.25)
    assert flagged(findings, "on_bound") == [True, False]
    assert kinds(findings) == {"bound"}


@pytest.mark.parametrize(
    ("surface", "expected"),
    [
        (lambda a, b, c: 0 * a - 900 * (b - 0.5) ** 2, [True, False, False]),
        (lambda a, b, c: -np.exp(14 * (a - 0.5)) - 900 * (b - 0.5) ** 2, [True, False, False]),
        (lambda a, b, c: -2000 * (a + b - 1.1) ** 2, [True, True, False]),
    ],
    ids=["flat", "plateau", "ridge"],
)
def test_what_the_data_do_not_determine_is_flagged(surface, expected):
    findings = estimate(lambda a, b, c: surface(a, b, c) - 800 * (c - 0.3) ** 2, [0.8] * 3, 0.4)
    assert flagged(findings, "undetermined") == expected
    assert findings.estimates[2].standard_error == pytest.approx(0.025, rel=0.25)


@pytest.mark.parametrize(
    "surface",
    [lambda a: -200 * (a - 0.3) ** 2, lambda a: 1 - np.cosh(700 * (a - 0.3))],
    ids=["plain", "astronomical"],
)
def test_one_unknown_with_no_noise(surface):
    (found,) = estimate(surface, [1.0], 0.0).estimates
    assert surface(found.value) > -0.01


def test_noise_an_edge_and_a_spent_budget_are_each_warned_of():
    assert "noisy" in kinds(estimate(nile, [0.2, 0.2], 4.0))
    walled = estimate(lambda a, b: np.where(b > 0.55, -np.inf, nile(a, b)), [0.2, 0.2], 0.3)
    assert "edge" in kinds(walled)
    assert walled.estimates[1].value <= 0.555
    assert "unconverged" in kinds(estimate(nile, [0.0, 0.0], 0.3, runs=35))


def test_pmmh_is_exact_with_uneven_noise_a_prior_and_a_bound():
    """Were the noise not averaged out exactly, draws would shun the noisier side."""
    exact = [stats.truncnorm(-1, 9, 0.1, 0.1), stats.beta(9, 5)]
    findings = estimate(
        lambda a, b: -50 * (a - 0.1) ** 2 + 8 * np.log(np.maximum(b, 1e-300)),
        [0.9, 0.1],
        lambda a, b: np.minimum(4 * a, 1.3),
        "pmmh",
        prior=lambda points: 4 * np.log1p(-points[:, 1]),
        draws=4000,
    )
    for found, law in zip(findings.estimates, exact, strict=True):
        assert abs(found.value - law.mean()) < 4 * found.monte_carlo_error < 0.1 * law.std()
        assert found.standard_error == pytest.approx(law.std(), rel=0.05)
        assert law.cdf([found.lower, found.upper]) == pytest.approx([0.025, 0.975], abs=0.01)
    assert kinds(findings) == {"bound"}


def test_pmmh_warns_when_its_chains_stick():
    assert kinds(estimate(nile, [0.5, 0.5], 4.0, "pmmh", draws=200)) >= {"noisy", "unconverged"}


@pytest.mark.parametrize("key", ["chains", "draws", "warmup", "runs", "batch"])
def test_an_absurd_size_is_refused(key):
    name = "maximum-likelihood" if key in ("runs", "batch") else "pmmh"
    with pytest.raises(nudgepf.NudgepfError, match=key):
        REGISTRY.create("estimator", name, **{key: 10**9})


def test_too_few_runs_are_refused_before_any_is_made():
    with pytest.raises(nudgepf.NudgepfError, match="one round needs 32"):
        estimate(lambda _: pytest.fail("a run was made"), [0.5], 0.1, runs=30)
