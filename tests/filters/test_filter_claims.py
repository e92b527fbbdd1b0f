"""`check_filter` tests what a filter claims about smoothing, correlated errors and evidence."""

from dataclasses import replace

import pytest

from nudgepf import Ensemble, Filter
from nudgepf.testing import check_filter


class Claimant(Filter):
    """Sound, unless it is given a fault."""

    carries_past = takes_correlated_errors = True

    def __init__(self, fault=None):
        self.fault, self.has_evidence = fault, fault != "local and half"

    def assimilate(self, ensemble, window):
        paths, past = window.forecast(ensemble), ensemble.past
        potential = paths.potential / (2 if self.fault == "local and half" else 1)
        if self.fault == "own sensors":
            own = window.potential(window.observe(paths.end)[:, window.sensors])
            potential = own + 0 * potential
        weights = window.reweigh(ensemble.weights, -potential)
        weights, (state, *moved) = window.resample(
            weights, paths.end, *([] if past is None else [past])
        )
        after = Ensemble(state, weights, {}, *moved)
        return (replace(after, past=past) if self.fault == "leaves the past" else after), {}


def test_true_claims_pass():
    check_filter(Claimant())


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ("leaves the past", "smoothing: .* smoothed mean"),
        ("own sensors", "correlated errors: .*as_read"),
        ("local and half", "matches kalman"),
    ],
)
def test_a_false_claim_is_caught(fault, finding):
    with pytest.raises(AssertionError, match=f"contract.\n- {finding}"):
        check_filter(Claimant(fault))
