import functools
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import nudgepf
from nudgepf import Weights
from nudgepf.filtering.tempering import largest_rise
from nudgepf.parallel import tree

SCHEMES = ["systematic", "stratified", "residual", "multinomial"]
resampler = functools.cache(functools.partial(nudgepf.create, "resampler"))


class Extreme:
    """A generator that always gives one value."""

    def __init__(self, value):
        self.value = value

    def random(self, size=None):
        return self.value if size is None else np.full(size, self.value)


@pytest.mark.parametrize("name", SCHEMES)
def test_resamplers_are_unbiased(name):
    weights = np.array([0.02, 0.0, 0.31, 0.07, 0.145, 0.455, 0.0])
    generator, repeats = np.random.default_rng(1), 10_000
    drawn = np.concatenate([resampler(name)(weights, generator) for _ in range(repeats)])
    # No scheme is noisier than the multinomial.
    error = np.sqrt(weights * (1 - weights) / len(drawn))
    assert (abs(np.bincount(drawn, minlength=7) / len(drawn) - weights) <= 4 * error).all()


@pytest.mark.parametrize("name", SCHEMES)
@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.sampled_from([0.0, 0.0, 1e-300, 0.1, 1 / 3, 1.0]), min_size=1).filter(any),
    st.sampled_from([0.0, 5e-324, 0.5, np.nextafter(1.0, 0.0)]),
)
def test_round_off_picks_no_dead_particle_and_none_past_the_end(name, raw, uniform):
    weights = np.array(raw) / sum(raw)
    ancestors = resampler(name)(weights, Extreme(uniform))
    assert ancestors.shape == weights.shape
    assert (weights[ancestors] > 0).all()


@pytest.mark.parametrize("name", SCHEMES[:3])
@pytest.mark.parametrize("size", [1, 49, 90, 1000])
def test_equal_weights_keep_every_particle(name, size):
    ancestors = resampler(name)(Weights.equal(size).values, np.random.default_rng(0))
    np.testing.assert_array_equal(ancestors, np.arange(size))


@pytest.mark.parametrize("offset", [0.0, 1e6, -1e6])
def test_huge_potentials_do_not_overflow(offset):
    factors = np.array([0.0, -1.0, -2.0, -1e6]) + offset
    with np.errstate(over="raise", invalid="raise"):
        weights = Weights.equal(4).times(factors)
    expected = np.exp([0.0, -1.0, -2.0, -np.inf])
    np.testing.assert_allclose(weights.values, expected / expected.sum())
    assert weights.log_evidence == pytest.approx(logsumexp(factors) - np.log(4))
    assert weights.ess == pytest.approx(expected.sum() ** 2 / (expected**2).sum() / 4)


@pytest.mark.parametrize("scale", [3.0, 1e6, 1e200])
def test_a_rise_lands_on_the_target_ess(scale):
    potential = scale * np.random.default_rng(0).random(200)
    rise = largest_rise(Weights.equal(200), potential, 1.0, 0.8)
    assert Weights.equal(200).times(-rise * potential).ess == pytest.approx(0.8, abs=1e-5)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=6))
def test_a_sum_does_not_depend_on_where_the_particles_are_cut(counts):
    terms = np.random.default_rng(0).lognormal(0, 5, (sum(counts), 3))
    edges = np.cumsum([0, *counts])
    trees = [t for a, b in pairwise(edges) for t in tree.subtrees(terms[a:b], a)]
    total = tree.grand_total(tree.merged(trees))
    np.testing.assert_array_equal(total, nudgepf.Team(len(terms)).sum(terms))
    np.testing.assert_allclose(total, terms.sum(axis=0), rtol=1e-13)
