"""Lorenz-96 from a JAX step, against the NumPy plugin."""

import math
from functools import partial

import jax.numpy as jnp
import numpy as np

import nudgepf
import nudgepf_jax
from benchmarks.harness import Row, best_times, show

DT, FORCING, PARTICLES, STEPS = 0.05, 8.0, 90, 5


def tendency(x):
    ring = jnp.concatenate([x[-2:], x, x[:1]])
    return (ring[3:] - ring[:-3]) * ring[1:-2] - x + FORCING


def step(x, noise):
    k1 = tendency(x)
    k2 = tendency(x + DT / 2 * k1)
    k3 = tendency(x + DT / 2 * k2)
    k4 = tendency(x + DT * k3)
    return x + DT / 6 * (k1 + 2 * (k2 + k3) + k4) + math.sqrt(DT) * noise


def forward(model, state, noise):
    for _ in range(10):
        model.advance(state, noise)


def gradient(model, state, noise):
    for _ in range(10):
        model.linearise(state, noise).pull_back(state[:, None])


def measure():
    for size in (40, 1000):
        ours = nudgepf.create("model", "lorenz-96", variables=size)
        derived = nudgepf_jax.model_from_step(step, dt=DT, state_size=size)
        draws = nudgepf.Draws(1, PARTICLES)
        state, noise = ours.sample_prior(draws), draws.normal(STEPS, size)
        assert np.allclose(derived.advance(state, noise), ours.advance(state, noise))
        for task in (forward, gradient):
            runs = (partial(task, model, state, noise) for model in (ours, derived))
            numpy_time, jax_time = best_times(*runs, rounds=15)
            yield Row(
                f"Lorenz-96 in JAX against NumPy, {size} variables, {task.__name__}",
                numpy_time / jax_time,
                "× faster",
                1,
                3,
                f"{100 * jax_time:.2f} ms for {PARTICLES} particles and {STEPS} steps",
            )


if __name__ == "__main__":
    show(measure())
