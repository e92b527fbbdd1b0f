"""A small linear problem for filters, and its exact answer."""

import math

import numpy as np

from nudgepf.arrays import Array
from nudgepf.contracts.model import Model
from nudgepf.step_model import model_from_step

_TRANSITION = np.array([[0.9, 0.2], [-0.1, 0.8]])
_FORCING = np.array([0.4, 0.3])
_SENSORS = np.array([[1.0, 0.0], [0.5, 1.0]])
_PRIOR_SPREAD = 0.7
VARIANCE = np.array([0.5, 0.3])
WINDOWS = [  # steps and reading: one is at the start time, and one lacks a sensor
    (0, np.array([0.3, -0.1])),
    (3, np.array([1.0, 0.9])),
    (1, np.array([np.nan, 0.2])),
    (2, np.array([-0.3, 0.4])),
]


def linear_model(fails_above: float = math.inf, mixing: Array | None = None) -> Model:
    """Its solve fails when a step's first noise is above `fails_above`.

    All of it lies at one place, so that no radius cuts anything off. `mixing` mixes its sensors.
    """

    def step(state: Array, noise: Array) -> Array:
        new = (_TRANSITION * state[:, None]).sum(axis=2) + _FORCING * noise
        return np.where(noise[:, :1] > fails_above, np.nan, new)

    def vjp(state: Array, noise: Array, cotangent: Array) -> tuple[Array, Array]:
        return (_TRANSITION.T * cotangent[:, None]).sum(axis=2), _FORCING * cotangent

    return model_from_step(
        step,
        vjp=vjp,
        dt=1.0,
        state_size=2,
        observation_matrix=_SENSORS if mixing is None else mixing @ _SENSORS,
        prior=lambda draws: _PRIOR_SPREAD * draws.normal(2),
        coordinates=np.zeros((2, 1)),
        sensor_coordinates=np.zeros((2, 1)),
    )


def kalman() -> tuple[Array, Array, Array]:
    """After each window: the mean, the variance and the log evidence.

    The state's two entries are followed by those of the window before, which are thus smoothed.
    """
    mean, covariance, log_evidence = np.zeros(4), _PRIOR_SPREAD**2 * np.eye(4), 0.0
    transition, again = np.eye(4), [0, 1, 0, 1]
    transition[:2, :2], forcing = _TRANSITION, np.diag([*_FORCING**2, 0, 0])
    rows = []
    for steps, reading in WINDOWS:
        mean, covariance = mean[again], covariance[np.ix_(again, again)]
        for _ in range(steps):
            mean, covariance = transition @ mean, transition @ covariance @ transition.T + forcing
        for sensor, value, error in zip(_SENSORS @ np.eye(2, 4), reading, VARIANCE, strict=True):
            if not math.isnan(value):
                miss, total = value - sensor @ mean, sensor @ covariance @ sensor + error
                gain = covariance @ sensor / total
                mean, covariance = mean + gain * miss, covariance - total * np.outer(gain, gain)
                log_evidence -= 0.5 * (math.log(2 * math.pi * total) + miss**2 / total)
        rows.append((mean, np.diag(covariance), log_evidence))
    means, variances, evidences = map(np.array, zip(*rows, strict=True))
    return means, variances, evidences
