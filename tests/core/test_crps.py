"""The forecast's CRPS under uneven weights, against its definition by pairs."""

import numpy as np
import pytest

from nudgepf.assimilating.innovations import _crps


@pytest.mark.parametrize("seed", range(20))
def test_it_is_the_mean_over_distinct_pairs_and_never_negative(seed):
    generator = np.random.default_rng(seed)
    shares, errors = generator.dirichlet(np.full(9, 0.3)), generator.standard_cauchy(9) ** 3
    pairs = np.outer(shares, shares) * (1 - np.eye(9))
    terms = np.abs(errors) - 0.5 * np.abs(errors - errors[:, None])
    (found,) = _crps(shares, errors[:, None])
    assert found >= 0
    if pairs.sum() > 0.5:
        assert found == pytest.approx((pairs * terms).sum() / pairs.sum())
