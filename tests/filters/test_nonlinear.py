"""Every particle filter against quadrature, on a model that is far from linear."""

import numpy as np
import pytest

import nudgepf
from nudgepf_guided import survey
from support.kalman import LIMIT
from support.quadrature import CASES, by_quadrature, errors_from_quadrature, filter_runs

FILTERS = {
    "bootstrap": ("bootstrap", {}),
    "temper-jitter": ("temper-jitter", {}),
    "nudge": ("nudge", {}),
    "nudge, then temper": ("nudge", {"theta_0": 0.25}),
    "guided": ("guided", {}),
}
JITTERS = {
    "adaptive": {"jitter_adapt": True},
    "langevin": {"jitter_move": "langevin", "jitter_delta": 0.02},
    "adaptive langevin": {"jitter_move": "langevin", "jitter_adapt": True},
}


def assert_matches_quadrature(case, name, **parameters):
    method = nudgepf.create("filter", name, **parameters)
    runs = filter_runs(case, method, size=20_000 if name == "bootstrap" else 600)
    errors = errors_from_quadrature(case, runs)
    assert max(errors.values()) < LIMIT, errors
    return [window.record for run in runs for window in run]


@pytest.mark.parametrize("case", CASES)
def test_the_quadrature_has_converged(case):
    for name, finer in by_quadrature(case, 2800).items():
        np.testing.assert_allclose(by_quadrature(case)[name], finer, rtol=1e-3)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("which", FILTERS)
def test_each_filter_matches_quadrature(which, case):
    name, parameters = FILTERS[which]
    records = assert_matches_quadrature(case, name, **parameters)
    if name == "guided":
        assert np.mean([record["rounds"] for record in records]) > 1


@pytest.mark.parametrize("name", ["temper-jitter", "nudge", "guided"])
@pytest.mark.parametrize("jitter", JITTERS)
def test_each_jitter_matches_quadrature(jitter, name):
    assert_matches_quadrature("cubic", name, **JITTERS[jitter])


@pytest.mark.parametrize("move", ["pcn", "langevin"])
def test_guided_is_exact_where_it_both_steers_and_tempers(move):
    records = assert_matches_quadrature("sharp", "guided", jitter_move=move)
    unguided = filter_runs("sharp", nudgepf.create("filter", "temper-jitter"), size=600, runs=1)
    rounds = np.mean([record["rounds"] for record in records])
    assert 1 < rounds < 0.7 * np.mean([window.record["rounds"] for window in unguided[0]])


def test_the_comparison_rejects_a_guide_that_trusts_its_linearisation(monkeypatch):
    monkeypatch.setattr(survey, "_doubt", lambda *_: 0.0)
    runs = filter_runs("bimodal", nudgepf.create("filter", "guided"), size=600)
    assert max(errors_from_quadrature("bimodal", runs).values()) > LIMIT


@pytest.mark.parametrize("move", ["pcn", "langevin"])
@pytest.mark.parametrize("target", [0.25, 0.6])
def test_adaptive_jitter_reaches_its_acceptance_rate(target, move):
    settings = {"jitter_adapt": True, "jitter_acceptance": target, "jitter_move": move}
    model = nudgepf.create("model", "linear-sde")
    method = nudgepf.create("filter", "temper-jitter", **settings)
    run = nudgepf.Assimilation(model, method, size=200, variance=1e-4)
    windows = list(run.iterate(0.5 * np.arange(1, 11), np.zeros(10)))
    acceptance = np.mean([window.record["acceptance"] for window in windows[2:]])
    assert acceptance == pytest.approx(target, abs=0.05)
