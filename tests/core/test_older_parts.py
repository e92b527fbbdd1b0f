"""Parts as they could be written for 0.1.0: with no base class, or with our newer names."""

from dataclasses import dataclass, fields

import numpy as np
import pytest

import nudgepf
from nudgepf import Assimilation, Ensemble

REGISTRY = nudgepf.Registry()


class Walk:
    dt, state_size, noise_size, sensor_count, stochastic, owned = 1.0, 1, 1, 1, True, None

    def advance(self, state, noise, time=0.0):
        return state + noise.sum(axis=1)

    def observe(self, state):
        return state.copy()

    def sample_prior(self, draws):
        return draws.normal(1)


class Weighting:
    needs_gradient = needs_gaussian = needs_optimiser = False
    needs_noise = True

    def assimilate(self, ensemble, window):
        paths = window.forecast(ensemble)
        return Ensemble(paths.end, window.reweigh(ensemble.weights, -paths.potential)), {}

    def footprint(self, model, steps):
        return 10


def run_of(model, method, **errors):
    return Assimilation(model, method, size=50, registry=REGISTRY, **errors or {"variance": 1.0})


EXPECTED = run_of(Walk(), "bootstrap").absorb(1, 0.5)


def test_a_model_and_a_filter_need_no_base_class():
    run = run_of(Walk(), Weighting())
    assert run.assimilate(1, 0.5).log_evidence == EXPECTED
    with pytest.warns(nudgepf.NudgepfWarning) as caught:
        run.assimilate(2, 50.0)
    assert "far-off" in [each.message.kind for each in caught]


def test_a_dataclass_may_have_fields_with_our_names():
    @dataclass
    class Tide(Walk, nudgepf.Model):
        period: float
        inputs: list
        bounds: str
        amplitude: float

    @dataclass
    class Named(Weighting, nudgepf.Filter):
        name: str
        prior_moves: int
        rate: float

    run = run_of(Tide(12.4, [], "open", 1.0), Named("mine", 3, 0.1))
    assert run.assimilate(1, 0.5).log_evidence == EXPECTED
    assert Tide.sensor_names is nudgepf.Model.period is None


def test_a_likelihood_may_mean_something_else_by_draw_or_outside():
    class Own:
        def potential(self, observed, reading, sensors):
            return 0.5 * ((observed - reading) ** 2 + np.log(2 * np.pi)).sum(axis=1)

        def draw(self, observed, generator):
            return generator.normal(observed)

        def outside(self, value):
            return True

    found = run_of(Walk(), "bootstrap", likelihood=Own()).assimilate(1, 0.5)
    assert found.log_evidence == pytest.approx(EXPECTED)


def test_an_analysis_can_be_built_from_the_fields_that_it_had():
    found = run_of(Walk(), "bootstrap").assimilate(1, 0.5)
    newer = {"observed_quantile", "rejected", "clipped", "smoothed"}
    older = {f.name: getattr(found, f.name) for f in fields(found) if f.name not in newer}
    assert nudgepf.Analysis(**older).smoothed is None


def test_readings_need_only_be_indexable_as_a_netcdf_variable_is():
    class Variable:
        def __getitem__(self, row):
            return [0.5][row]

    (found,) = run_of(Walk(), "bootstrap").iterate([1], Variable())
    assert found.log_evidence == EXPECTED
