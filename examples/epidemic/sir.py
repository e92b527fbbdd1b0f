"""An epidemic in a closed school: whole numbers of susceptible, infected and recovered boys."""

import numpy as np
from scipy import special, stats

import nudgepf

BOYS = 763


def binomial(count, chance, normals):
    """Whole numbers from the filter's standard normals, through the quantile function."""
    level = special.ndtr(normals)
    return np.maximum(stats.binom.ppf(level, count, chance), 0)


def model(contact=1.5, recovery=0.4, dt=0.25):
    """`contact` and `recovery` are rates a day."""

    def step(state, noise):
        susceptible, infected, recovered = state.T
        caught = binomial(susceptible, -np.expm1(-contact * infected / BOYS * dt), noise[:, 0])
        cured = binomial(infected, -np.expm1(-recovery * dt), noise[:, 1])
        return np.column_stack([susceptible - caught, infected + caught - cured, recovered + cured])

    return nudgepf.model_from_step(
        step,
        dt=dt,
        state_size=3,
        noise_size=2,
        prior=lambda draws: np.tile([BOYS - 1.0, 1.0, 0.0], (draws.count, 1)),
        observation_matrix=[[0, 1, 0]],
        bounds=(0, BOYS),
        state_names=["susceptible", "infected", "recovered"],
        state_units="boys",
    )
