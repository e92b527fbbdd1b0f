"""The nudge against exact answers, and on windows where something is unusual."""

import math

import numpy as np
import pytest
from scipy.integrate import trapezoid

import nudgepf
from nudgepf.testing import check_filter
from nudgepf_nudge import filter as nudge_module
from support.kalman import CASES, LIMIT, SCALAR, assert_matches_kalman, errors_from_kalman

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quiet = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
OPTIMISERS = ["lbfgs", "gauss-newton", "scipy"]
OPTIONS = {
    "stage 1 alone": {"stages": 1},
    "small sigma": {"sigma": 0.01, "jitter_steps": 0},
    "then temper": {"theta_0": 0.25},
    "langevin": {"theta_0": 0.5, "jitter_move": "langevin", "jitter_adapt": True},
}


def nudge(**parameters):
    return nudgepf.create("filter", "nudge", **parameters)


class Walk(nudgepf.Model):
    """x' = x + t + 0.3ξ, from x = 0. The solve fails where x passes `limit`."""

    dt, state_size, noise_size, sensor_count = 0.1, 1, 1, 1

    def __init__(self, limit=math.inf):
        self.limit = limit

    def advance(self, state, noise, time=0.0):
        for step in range(noise.shape[1]):
            state = state + (time + step * self.dt) + 0.3 * noise[:, step]
            state = np.where(state > self.limit, np.nan, state)
        return state

    def observe(self, state):
        return state.copy()

    def sample_prior(self, draws):
        return np.zeros((draws.count, 1))

    def linearise(self, state, noise, time=0.0):
        end = self.advance(state, noise, time)
        slopes = np.full((noise.shape[1], 1), 0.3)
        return nudgepf.Linearisation(end, end.copy(), lambda c: c[..., None] * slopes)


class Logistic:
    def potential(self, observed, reading, sensors):
        assert np.isfinite(observed).all()
        return (2 * np.logaddexp(observed - reading, reading - observed) - math.log(2))[:, 0]

    def gradient(self, observed, reading, sensors):
        assert np.isfinite(observed).all()
        return 2 * np.tanh(observed - reading)


def one_window(model, method, time, reading, **options):
    options = {"size": 500, "innovations": False, **options}
    return nudgepf.Assimilation(model, method, **options).assimilate(time, [reading])


def normal_density(x, mean, variance):
    return np.exp(-0.5 * (x - mean) ** 2 / variance) / math.sqrt(2 * math.pi * variance)


def assert_matches_density(run, grid, density):
    """`density` is the prior's times the likelihood."""
    evidence = trapezoid(density, grid)
    mean = trapezoid(grid * density, grid) / evidence
    exact = [mean, trapezoid((grid - mean) ** 2 * density, grid) / evidence, math.log(evidence)]
    found = np.array([[a.mean[0], a.variance[0], a.log_evidence] for a in map(run, range(24))])
    errors = (found.mean(axis=0) - exact) / (found.std(axis=0, ddof=1) / math.sqrt(24))
    assert np.abs(errors).max() < LIMIT, errors


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_matches_the_kalman_filter(optimiser, case):
    size = 30 if optimiser == "scipy" else 1000  # it takes one particle at a time
    assert_matches_kalman(case, nudge(), optimiser=optimiser, size=size)


@pytest.mark.parametrize("case", ["scalar", "gappy"])
@pytest.mark.parametrize("option", OPTIONS)
def test_every_option_matches_the_kalman_filter(option, case):
    assert_matches_kalman(case, nudge(**OPTIONS[option]))


@pytest.mark.parametrize("slip", [(-1.0, False), (1.0, True)], ids=["sign", "order"])
def test_the_comparison_rejects_each_of_the_papers_slips_alone(slip, monkeypatch):
    monkeypatch.setitem(nudge_module._VARIANTS, "exact", slip)
    assert errors_from_kalman("scalar", nudge())["log_evidence"] > 2 * LIMIT


def test_the_published_variant_is_biased_and_says_so():
    method = nudge(variant="published", jitter_steps=0)
    assert errors_from_kalman("scalar", method)["variance"] > 2 * LIMIT
    with pytest.warns(nudgepf.NudgepfWarning, match="biased"):
        one_window(Walk(), method, 0.3, 0.5, variance=0.1)


@quiet
@pytest.mark.parametrize("parameters", [{}, {"theta_0": 0.5}, {"variant": "published"}])
def test_all_optimisers_find_the_same_shifts(parameters):
    settings, times, readings, variance = CASES["matrix"]
    model = nudgepf.create("model", "linear-sde", **settings)
    states = []
    for name in OPTIMISERS:
        optimiser = nudgepf.create("optimiser", name, tolerance=1e-14)
        method = nudge(sigma=0.1, **parameters)
        run = nudgepf.Assimilation(model, method, size=20, variance=variance, optimiser=optimiser)
        states.append(run.assimilate(times[0], readings[0]).ensemble.state)
    np.testing.assert_allclose(states[0], states[1], atol=1e-5)
    np.testing.assert_allclose(states[2], states[1], atol=1e-5)


@quiet
def test_steers_to_a_reading_that_bootstrap_cannot_reach():
    # The prior is N(4.5, 0.9) at time 1, so this reading is five deviations off.
    nudged = one_window(Walk(), nudge(), 1.0, 9.5, variance=0.1)
    assert nudged.ess > 0.2 > 20 * one_window(Walk(), "bootstrap", 1.0, 9.5, variance=0.1).ess


def test_matches_quadrature_with_another_likelihood_and_a_model_that_depends_on_time():
    def run(seed):
        options = {"likelihood": Logistic(), "start_time": 1.0, "seed": seed}
        return one_window(Walk(), nudge(sigma=0.1), 1.4, 6.0, **options)

    grid = np.linspace(0, 10, 2001)
    likelihood = 0.5 / np.cosh(grid - 6.0) ** 2
    assert_matches_density(run, grid, normal_density(grid, 4.6, 4 * 0.09) * likelihood)


def test_plans_ahead_at_the_right_times():
    class Recording(Walk):
        def linearise(self, state, noise, time=0.0):
            ends.append(time + noise.shape[1] * self.dt)
            return super().linearise(state, noise, time)

    ends = []
    one_window(Recording(), nudge(), 1.4, 5.0, variance=0.1, start_time=1.0)
    assert ends == pytest.approx([1.4] * max(4, len(ends)))


@pytest.mark.parametrize("steps", [0, 3])
def test_takes_in_unequal_weights(steps):
    def run(seed):
        start = np.random.default_rng(seed).normal(size=(1000, 1))
        options = {"size": 1000, "variance": 0.2, "start": start, "seed": seed}
        assimilation = nudgepf.Assimilation(Walk(), nudge(sigma=0.1), **options)
        # These weights turn N(0, 1) into N(1, 1); the last ten particles have none.
        tilt = np.append(start[:-10, 0] - 0.5 - math.log(0.99), np.full(10, -np.inf))
        assimilation.ensemble = nudgepf.Ensemble(start, nudgepf.Weights.equal(1000).times(tilt))
        return assimilation.assimilate(0.1 * steps, [0.8])

    grid = np.linspace(-4, 6, 2001)
    prior = normal_density(grid, 1 + 0.1 * steps * (steps - 1) / 2, 1 + 0.09 * steps)
    assert_matches_density(run, grid, prior * normal_density(0.8, grid, 0.2))


@quiet
def test_failed_solves_count_as_zero_likelihood():
    def run(seed):
        return one_window(Walk(limit=0.4), nudge(sigma=0.1), 0.2, 0.5, variance=0.05, seed=seed)

    grid = np.linspace(-2, 0.4, 801)
    paths = normal_density(grid, 0, 0.09) * normal_density(grid[:, None], grid + 0.1, 0.09)
    assert_matches_density(run, grid, trapezoid(paths, grid) * normal_density(0.5, grid, 0.05))


@quiet
@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_failed_particles_are_counted_and_leave_stage_2_at_work(optimiser):
    start = np.append(np.linspace(-1, 1, 37), [9.0, 9.0, 9.0])[:, None]
    options = {"size": 40, "variance": 0.05, "start": start, "optimiser": optimiser}
    analysis = one_window(Walk(limit=5.0), nudge(sigma=0.01), 0.3, 0.5, **options)
    assert (analysis.failed, analysis.record["fallbacks"]) == (3, 3 * 3)
    assert analysis.record["held_back"] > 0.1
    assert np.isfinite(analysis.ensemble.state).all()


def test_an_optimiser_that_fails_falls_back_on_no_shift():
    class Lost(nudgepf.Optimiser):
        def minimise(self, problems):
            rows = np.arange(len(problems.start))
            value, _ = problems.value_and_gradient(rows, problems.start)
            return nudgepf.Minima(problems.start * np.nan, value * np.nan, value, rows, rows < 0)

    analysis = one_window(Walk(), nudge(), 0.3, 0.5, variance=0.1, optimiser=Lost())
    assert (analysis.failed, analysis.record["fallbacks"]) == (0, 3 * 500)
    assert_matches_kalman("scalar", nudge(), optimiser=Lost())


@quiet
@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_huge_potentials_do_not_overflow(optimiser):
    model = nudgepf.create("model", "linear-sde", **SCALAR)
    analysis = one_window(model, nudge(), 0.2, 3e3, variance=1e-6, size=20, optimiser=optimiser)
    assert -math.inf < analysis.log_evidence < -1e6


def test_a_model_with_no_noise_is_only_weighted():
    model = nudgepf.create("model", "linear-sde", **SCALAR | {"diffusion": 0.0})
    with pytest.warns(nudgepf.NudgepfWarning, match="no noise"):
        nudged, plain = (
            one_window(model, f, 0.4, 0.5, variance=0.1) for f in ("nudge", "bootstrap")
        )
    assert (nudged.log_evidence, nudged.adjoint_steps) == (plain.log_evidence, 0)


def test_the_record_shows_which_stages_ran():
    model = nudgepf.create("model", "linear-sde", **SCALAR)
    three, one, tempered = (
        one_window(model, nudge(**parameters), 0.4, 0.5, variance=0.01).record
        for parameters in ({"sigma": 0.01}, {"stages": 1}, {"theta_0": 0.05})
    )
    assert set(three) == set(nudge().records)
    later = ["stage2_iterations", "stage3_iterations", "held_back"]
    assert all(three[name] > 0 == one[name] for name in later)
    assert one["stage1_iterations"] > 0 == one["fallbacks"]
    assert 0 < one["acceptance"] < 1 == one["rounds"] < tempered["rounds"]


@pytest.mark.parametrize("optimiser", ["lbfgs", "gauss-newton"])
def test_passes_the_conformance_checks(optimiser):
    check_filter("nudge", optimiser=optimiser)
