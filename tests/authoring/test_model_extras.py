"""The checks of geometry, bounds and inputs catch faults, and let older models pass."""

import numpy as np
import pytest

import nudgepf
from nudgepf.testing.model_checks import examine_model
from support.heat_ring import HeatRing

PLACES = HeatRing(40).coordinates


def remarks(model):
    verdicts = examine_model(model, 4, 1e-6)
    return [verdict for verdict in verdicts if verdict.status in ("failed", "warning")]


def ring(**changes):
    model = HeatRing(40)
    vars(model).update(changes)
    return model


def driven(step, **attributes):
    prior = {"prior": lambda draws: draws.normal(1)}
    return nudgepf.model_from_step(step, dt=0.1, state_size=1, **prior, **attributes)


def everywhere(state, noise, time=0.0):
    return state + np.fft.fft(noise.sum(axis=1)).real


def walled(state):
    return 0.5 * state + 0.5 * np.pad(state, [(0, 0), (1, 0)])[:, :-1]


FAULTS = [
    ("failed", "shape (39, 1), not (40, 1)", ring(noise_coordinates=PLACES[1:])),
    ("failed", "Check their order", ring(noise_coordinates=np.roll(PLACES, 20))),
    ("failed", "Fourier mode", ring(advance=everywhere)),
    ("failed", "whole length", ring(period=6.28)),
    ("warning", "seems to wrap round", ring(period=None)),
    ("warning", "give its length", ring(period=None, noise_coordinates=None)),
    ("warning", "nothing crosses", ring(diffuse=walled)),
    ("warning", "far from its sensor", ring(sensor_coordinates=np.roll(PLACES[::2], 10))),
    ("warning", "must be a pair", ring(bounds=(1, 0))),
    ("warning", "leaves the `bounds`", ring(bounds=(0, None))),
    ("warning", "give one result", driven(np.add, input_names=["rain"])),
]


@pytest.mark.parametrize(("status", "advice", "model"), FAULTS, ids=[f[1] for f in FAULTS])
def test_a_fault_is_found_and_explained(status, advice, model):
    (verdict,) = remarks(model)
    assert verdict.status == status and advice in verdict.message


def test_sound_geometry_and_bounds_pass():
    assert not remarks(ring(bounds=(-99, np.full(40, 99))))
    assert not remarks(ring(diffuse=walled, period=None))
    assert not remarks(nudgepf.create("model", "lorenz-96"))


def test_an_older_model_that_has_its_own_use_for_the_names_does_not_fail():
    model = ring(noise_coordinates=None, period=24.0, bounds="walls", inputs=3, input_names="ab")
    assert {verdict.status for verdict in remarks(model)} == {"warning"}


@pytest.mark.parametrize("names", [{}, {"input_names": ["rain"]}])
def test_a_model_is_lent_inputs_for_the_checks_alone(names):
    model = driven(lambda state, noise, inputs: state + noise + inputs["rain"], **names)
    assert not remarks(model)
    assert not model.inputs


def test_inputs_that_are_read_once_a_window_are_found_out():
    model = ring(input_names=["rain"])
    model.advance = lambda state, noise, time: (
        state + (noise + model.inputs.at(time)["rain"]).sum(axis=1)
    )
    assert "step by step" in [verdict.check for verdict in remarks(model)]
