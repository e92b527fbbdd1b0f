import pytest

import nudgepf
from support.kalman import CASES, LIMIT, assert_matches_kalman, errors_from_kalman

FILTERS = {
    "bootstrap": ("bootstrap", {}),
    "bootstrap that never resamples": ("bootstrap", {"threshold": 0}),
    "temper-jitter": ("temper-jitter", {}),
    "adaptive": ("temper-jitter", {"jitter_adapt": True}),
    "langevin": ("temper-jitter", {"jitter_move": "langevin"}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("which", FILTERS)
def test_matches_the_kalman_filter(which, case):
    name, parameters = FILTERS[which]
    assert_matches_kalman(case, nudgepf.create("filter", name, **parameters))


@pytest.mark.parametrize("resampler", ["stratified", "residual", "multinomial"])
def test_every_resampler_gives_the_kalman_answer(resampler):
    assert_matches_kalman("matrix", "bootstrap", resampler=resampler)


def test_the_comparison_rejects_langevin_moves_without_their_correction(monkeypatch):
    monkeypatch.setattr(nudgepf.Jitter, "_log_drift", lambda *_: 0.0)
    method = nudgepf.create("filter", "temper-jitter", jitter_move="langevin")
    assert errors_from_kalman("scalar", method)["variance"] > LIMIT
