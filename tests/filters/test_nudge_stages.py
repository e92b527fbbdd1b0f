"""Stages 2 and 3 of the nudge, each against a general-purpose solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

import nudgepf
from nudgepf_nudge.scaling import scale_to_targets
from nudgepf_nudge.targets import choose_targets

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cost_and_gradient(potentials, sigma):
    weights = np.exp(potentials.min() - potentials)
    weights /= weights.sum()
    ess = 1 / (weights**2).sum()
    return sigma * potentials.sum() - ess, sigma + 2 * ess * (weights - ess * weights**2)


def by_lbfgsb(start, lowest, highest, sigma):
    bounds, options = np.column_stack([lowest, highest]), {"ftol": 1e-14, "gtol": 1e-9}
    return minimize(
        cost_and_gradient, start, sigma, "L-BFGS-B", jac=True, bounds=bounds, options=options
    )


@pytest.mark.parametrize("sigma", [1e-3, 0.1, 1.0, 30.0])
@pytest.mark.parametrize("size", [1, 2, 7, 90])
def test_stage_2_is_never_beaten_by_lbfgsb(size, sigma):
    rng = np.random.default_rng(size)
    for spread in (0.3, 1.0, 3.0, 10.0):
        lowest = spread * rng.normal(size=size)
        highest = lowest + spread * rng.exponential(size=size) * (rng.random(size) < 0.9)
        targets, _ = choose_targets(lowest, highest, sigma)
        cost, _ = cost_and_gradient(targets, sigma)
        for start in (lowest, highest, rng.uniform(lowest, highest), targets):
            assert cost <= by_lbfgsb(start, lowest, highest, sigma).fun + 1e-8


def test_stage_2_finds_the_point_that_lbfgsb_does():
    rng = np.random.default_rng(0)
    lowest = rng.normal(size=90)
    highest = lowest + 2 * rng.exponential(size=90)
    targets, _ = choose_targets(lowest, highest, 0.1)
    assert ((lowest < targets) & (targets < highest)).sum() > 10
    np.testing.assert_allclose(targets, by_lbfgsb(lowest, lowest, highest, 0.1).x, atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(0, 1e6)), min_size=1, max_size=8),
    st.sampled_from([0.0, 1e-3, 1.0, 1e12]),
)
def test_stage_2_stays_in_its_box_and_beats_every_level_on_a_bound(boxes, sigma):
    lowest, highest = np.cumsum(boxes, axis=1).T
    targets, _ = choose_targets(lowest, highest, sigma)
    assert ((lowest <= targets) & (targets <= highest)).all()
    cost, _ = cost_and_gradient(targets, sigma)
    for level in (*lowest, *highest):
        other, _ = cost_and_gradient(np.clip(level, lowest, highest), sigma)
        assert cost <= other + 1e-6 * (1 + sigma)


def test_stage_2_leaves_failed_and_weightless_particles_out():
    lowest, highest = np.array([0.0, 1.0, 2.0]), np.array([3.0, 1.5, 2.5])
    expected, _ = choose_targets(lowest, highest, 0.1)
    targets, _ = choose_targets(*(np.append(b, [np.nan, np.inf]) for b in (lowest, highest)), 0.1)
    np.testing.assert_array_equal(targets, [*expected, np.nan, np.inf])
    assert choose_targets(np.array([np.nan]), np.array([np.nan]), 0.1)[1] == 0


class Ray:
    """f(s) along the way from s = 0 to the optimum at s = 1, the same for every particle."""

    def __init__(self, f):
        self.f = f

    def toward(self, rows, points, scale):
        return scale

    def value(self, rows, points):
        return self.f(points)

    def scales(self, targets, tolerance):
        rows = np.arange(len(targets))
        ends = (self.f(np.full(len(rows), end)) for end in (1.0, 0.0))
        best = nudgepf.Minima(np.ones((len(rows), 1)), *ends, rows, rows >= 0)
        return scale_to_targets(self, best, rows, targets, tolerance)


def test_stage_3_is_right_first_time_on_a_parabola():
    scale, iterations, failures = Ray(lambda s: 3 + 8 * (1 - s) ** 2).scales(
        np.array([3.0, 5.0, 11.0]), 1e-9
    )
    assert scale == pytest.approx([1.0, 0.5, 0.0])
    assert (iterations, failures) == (1, 0)


@pytest.mark.parametrize(
    "f", [lambda s: 9 * (1 - s**3), lambda s: 9 * np.exp(-6 * s), lambda s: 9 * (1 - s) ** 4]
)
def test_stage_3_agrees_with_brents_method(f):
    targets = np.linspace(0.5, 8.5, 9)
    scale, _, failures = Ray(f).scales(targets, 1e-6)
    expected = [brentq(lambda s, target: f(s) - target, 0, 1, args=(t,)) for t in targets]
    np.testing.assert_allclose(scale, expected, atol=1e-5)
    assert failures == 0


def test_stage_3_falls_back_on_zero_where_the_solve_fails():
    ray = Ray(lambda s: np.where(np.abs(s - 0.5) < 0.1, np.nan, 16 * (1 - s) ** 2))
    scale, _, failures = ray.scales(np.array([1.0, 4.0]), 1e-6)
    assert scale == pytest.approx([0.75, 0.0])
    assert failures == 1
