"""Collapses that the ESS hides get a warning, and sound ensembles with few values get none."""

import warnings

import numpy as np
import pytest

import nudgepf

REGISTRY = nudgepf.Registry()


def warnings_of(model, method, readings, **options):
    options = {"size": 60, "variance": 0.1, "registry": REGISTRY} | options
    run = nudgepf.Assimilation(model, method, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        lowest = min(a.ess for a in run.iterate(range(1, len(readings) + 1), readings))
    assert lowest > 0.2
    return "\n".join(f"{each.message.kind}: {each.message}" for each in caught)


def with_odd_entry(step, prior, size=2, **attributes):
    """The first entry is noisy and is read. Entry `size // 2` has its own step and prior."""
    odd = slice(size // 2, size // 2 + 1)

    def whole_step(state, noise):
        new = 0.5 * state + noise[:, :1] + 0.3
        new[:, 1::3] = 0.37  # constants, which must not hide it among many
        new[:, odd] = step(state[:, odd], noise[:, 1:])
        return new

    def whole_prior(draws):
        state = draws.normal(size)
        state[:, odd] = prior(state[:, odd])
        return state

    shape = {"state_size": size, "noise_size": 2, "observation_matrix": np.eye(1, size)}
    return nudgepf.model_from_step(whole_step, dt=1, prior=whole_prior, **shape, **attributes)


READINGS = np.sin(np.arange(25.0))


@pytest.mark.parametrize("size", [2, 1000])
def test_a_noise_free_entry_that_runs_out_of_values(size):
    model = with_odd_entry(lambda x, z: 0.99 * x, lambda z: z, size)
    assert "collapsed: " in warnings_of(model, "temper-jitter", READINGS)


@pytest.mark.parametrize(
    ("step", "prior", "attributes"),
    [
        pytest.param(lambda x, z: x + 0.1 * z, lambda z: z, {}, id="noisy"),
        pytest.param(lambda x, z: x + 0.1, lambda z: 0 * z + 0.37, {}, id="common start"),
        pytest.param(lambda x, z: x, lambda z: np.round(z), {}, id="whole numbers"),
        pytest.param(lambda x, z: np.round(z) / 7 + 0.01, lambda z: z, {}, id="scaled counts"),
        pytest.param(
            lambda x, z: x, lambda z: np.maximum(z, 1.5), {"bounds": ([-99, 1.5], 99)}, id="bound"
        ),
    ],
)
def test_few_values_for_a_good_reason(step, prior, attributes):
    assert not warnings_of(with_odd_entry(step, prior, **attributes), "temper-jitter", READINGS)


def test_a_jitter_that_stops_parting_copies():
    model = REGISTRY.create("model", "linear-sde")
    found = warnings_of(model, "temper-jitter", [0.5], variance=1e-12, start=[0.0])
    assert "collapsed: " in found and "jitter_adapt" in found
    adaptive = REGISTRY.create("filter", "temper-jitter", jitter_adapt=True)
    assert not warnings_of(model, adaptive, [0.5], variance=1e-6, start=[0.0])


def test_no_move_is_accepted():
    model = REGISTRY.create("model", "linear-sde")
    advance, calls = model.advance, []
    model.advance = lambda *given: calls.append(1) or advance(*given) * (len(calls) < 2 or np.nan)
    assert "stuck: " in warnings_of(model, "temper-jitter", [0.1], variance=1)
