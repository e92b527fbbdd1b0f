"""A window's Jacobian about zero noise, and a few probes of how far it can be trusted."""

from dataclasses import dataclass

import numpy as np

from nudgepf import Array, Ensemble, Indices, Window, require_memory

HUGE = 1e50  # its fourth power is still a float
_PROBES = 7


@dataclass(frozen=True)
class Probes:
    """The errors are mean squares under fresh noise, summed over sensors in units of R."""

    central: Array
    """G at the ensemble's mean, as one row."""
    central_error: float
    own_error: float
    """That of each probe's own G. Both errors are infinite if a probe fails."""


def probe(window: Window, ensemble: Ensemble) -> Probes:
    """Collective. Every rank gets the same result."""
    team, weights = window.team, ensemble.weights.values
    probes = _spread_over(weights)
    mine = (team.rows.start <= probes) & (probes < team.rows.stop)
    rows = probes[mine] - team.rows.start
    starts = ensemble.state[rows]
    mean = team.sum(weights[team.rows, None] * ensemble.state)
    calm, jacobian = linearise(window, starts if team.rows.start else np.vstack([starts, mean]))
    own = jacobian[: len(rows)]
    last = np.empty((1, *jacobian.shape[1:])) if team.rows.start else jacobian[-1:].copy()
    (central,) = team.agreed(last)

    shape = (len(probes), window.steps, window.model.noise_size)
    noise = window.draws("probe").shared().standard_normal(shape)[mine]
    change = window.run(starts, noise).observed - calm[: len(rows)]
    errors = np.zeros((team.count, 2))
    for column, guess in enumerate((central, own)):
        errors[rows, column] = (squared_error(change, guess, noise) / window.variance).sum(axis=1)
    errors = team.gather(errors)[probes].mean(axis=0)
    return Probes(central, *np.where(np.isnan(errors), np.inf, errors).tolist())


def linearise(window: Window, start: Array, copies: int = 1) -> tuple[Array, Array]:
    """The observed values at zero noise, and G. Where either fails, they are NaN and zero.

    There must be room for so many `copies` of each G, and of the matrices that go with it.
    """
    count, sensors, model = len(start), len(window.sensors), window.model
    each = copies * sensors * window.steps * model.noise_size + (copies + 1) * sensors**2
    require_memory(
        window.team,
        count * (each + window.steps * model.state_size),
        f"{count:,} Jacobians of {sensors:,} sensors in window {window.number}",
        "Use fewer sensors or particles, more machines, or the filter 'local-guided'.",
    )
    calm, pull_back = window.linearise(start, no_noise(window, count))
    jacobian = np.ascontiguousarray(pull_back(np.tile(np.eye(sensors), (count, 1, 1))))
    jacobian = jacobian.reshape(count, sensors, window.steps * window.model.noise_size)
    with np.errstate(over="ignore", invalid="ignore"):
        sound = (np.vecdot(jacobian, jacobian) < HUGE**2).all(axis=1) & np.isfinite(calm.potential)
    if sound.all():
        return calm.observed, jacobian
    sound = sound[:, None]
    return np.where(sound, calm.observed, np.nan), np.where(sound[:, None], jacobian, 0.0)


def squared_error(change: Array, jacobian: Array, noise: Array) -> Array:
    """Of Gξ as a guess at the change that the noise made in the observed values."""
    guess = np.vecdot(jacobian, noise.reshape(len(noise), 1, jacobian.shape[2]))
    return np.minimum(np.abs(change - guess), HUGE) ** 2


def no_noise(window: Window, count: int) -> Array:
    return np.zeros((count, window.steps, window.model.noise_size))


def _spread_over(weights: Array) -> Indices:
    quantiles = (np.arange(_PROBES) + 0.5) / _PROBES
    return np.unique(np.searchsorted(np.cumsum(weights), quantiles))
