"""`camassa-holm-firedrake` against its invariant, an exact wave and the law of its noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from nudgepf.testing import check_model

CALM = {"viscosity": 0.0, "noise": 0.0, "spin_up": 0}
LENGTH = 40.0


def create(**parameters):
    return nudgepf.create("model", "camassa-holm-firedrake", **parameters)


def with_momentum(u):
    """m = u − u_xx in linear elements, by the Fourier symbols of their two matrices."""
    cosine, h = np.cos(2 * np.pi * np.fft.rfftfreq(len(u))), LENGTH / len(u)
    m = np.fft.irfft(np.fft.rfft(u) * (1 + 6 * (1 - cosine) / (2 + cosine) / h**2))
    return np.concatenate([u, m])[None]


def run(model, state, steps):
    return model.advance(state, np.zeros((1, steps, model.noise_size)))


def energy(u):
    right, h = np.roll(u, -1), LENGTH / len(u)
    return np.sum(h * (u**2 + u * right + right**2) / 3 + (right - u) ** 2 / h) / 2


def test_it_conserves_energy():
    model = create(**CALM)
    start = model.sample_prior(nudgepf.Draws(0, 1))
    before, after = start[0, :100], run(model, start, 200)[0, :100]
    assert np.abs(after - before).max() > 0.3
    assert_allclose(energy(after), energy(before), rtol=1e-11)


def test_it_carries_a_peakon_at_its_speed():
    """A kink costs the elements their order, so the error only halves with the cells' size."""
    speed, errors = 0.75, []
    for cells in (500, 1000, 2000):
        model = create(**CALM, cells=cells, dt=25 / cells)
        x = model.coordinates[model.fields["velocity"], 0]
        start, exact = (speed * np.exp(-np.abs(x - 20 - speed * time)) for time in (0, 4))
        end = run(model, with_momentum(start), round(4 / model.dt))[0, :cells]
        errors.append(np.linalg.norm(end - exact) / np.linalg.norm(exact))
    assert_allclose((x[np.abs(end).argmax()] - 20) / 4, speed, rtol=0.02)
    assert_allclose(np.divide(errors[:-1], errors[1:]), 2, rtol=0.2)


def test_viscosity_damps_a_small_wave_at_its_rate():
    model = create(**CALM | {"viscosity": 0.5})
    k = 2 * np.pi * 3 / LENGTH
    start = with_momentum(1e-8 * np.sin(k * model.coordinates[:100, 0]))
    assert_allclose(run(model, start, 80), start * np.exp(-0.5 * k**2 * 2), atol=1e-11)


@pytest.mark.parametrize("kind", ["transport", "additive"])
def test_the_noise_is_white_noise_smoothed_three_times(kind):
    model = create(**CALM | {"noise": 0.7}, noise_kind=kind, cells=400, dt=1e-8)
    k, x, h = 2 * np.pi * 5 / LENGTH, model.coordinates[:400, 0], LENGTH / 400
    numbers = np.sin(k * model.noise_coordinates[:, 0])
    # Where m = 1, transport gives dm = −2 dU_x.
    shape = {"transport": -2 * k * np.cos(k * x), "additive": np.sin(k * x)}[kind]
    size = 0.7 * np.sqrt(model.dt / h) / (1 + k**2) ** 3
    end = model.advance(np.ones((1, 800)), numbers[None, None])
    assert_allclose((end[0, 400:] - 1) / size, shape, atol=0.01)


def test_it_keeps_the_contract():
    model = create(cells=30, spin_up=10)
    assert_allclose(model.period, [LENGTH])
    check_model(model)
