import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from nudgepf import Draws


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.integers(0, 40),
    st.integers(0, 40),
    st.integers(0, 33),
    st.sampled_from(["normal", "uniform"]),
)
def test_a_particle_draws_the_same_on_any_rank(first, count, width, kind):
    whole = getattr(Draws(3, 90), kind)(width)
    part = getattr(Draws(3, count, first=first), kind)(width)
    np.testing.assert_array_equal(part, whole[first : first + count])


def test_long_streams_are_cut_anywhere_alike():
    whole = Draws(3, 200_001).normal()
    np.testing.assert_array_equal(Draws(3, 100_000, first=100_001).normal(), whole[100_001:])


def test_normals_are_standard_also_in_the_tails():
    sample = Draws(1, 2_000_000).normal()
    assert stats.kstest(sample, "norm").pvalue > 1e-4
    for level in (3.0, 4.0):
        expected = 2 * stats.norm.sf(level) * len(sample)
        assert abs((abs(sample) > level).sum() - expected) < 4 * np.sqrt(expected)


def test_neighbours_are_independent():
    columns = Draws(1, 200_000).normal(4)
    for values in (columns, columns**2):
        correlations = np.corrcoef(values.T) - np.eye(4)
        assert abs(correlations).max() < 4.5 / np.sqrt(len(values))


@pytest.mark.parametrize("other", [{"seed": 2}, {"window": 1}, {"purpose": "noise"}, {}])
def test_each_key_and_each_call_has_its_own_stream(other):
    draws = Draws(seed=1, count=10_000)
    first = draws.normal()
    second = (Draws(**{"seed": 1, "count": 10_000} | other) if other else draws).normal()
    assert abs(np.corrcoef(first, second)[0, 1]) < 4.5 / np.sqrt(len(first))


@pytest.mark.parametrize("kind", ["normal", "uniform"])
def test_a_shape_may_be_numpy_integers_on_any_rank(kind):
    part = getattr(Draws(3, 2, first=5), kind)(np.int64(3))
    np.testing.assert_array_equal(part, getattr(Draws(3, 7), kind)(3)[5:])
