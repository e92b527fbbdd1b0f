"""Choosing a window's guide: as cheap and as bold as the window's nonlinearity allows.

All is settled before any particle's own noise is drawn, so no choice here can bias the weights.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Ensemble, Window
from nudgepf_guided.guide import Guide
from nudgepf_guided.linearisation import HUGE, linearise, no_noise, probe, squared_error

# Squared errors of a linearisation, summed over the sensors in units of R.
_ROUND_OFF = 1e-10
_HARMLESS = 0.1
_SHARING_ALLOWANCE = 0.3  # what one Jacobian for all may add to
_SHARING_RATIO = 3.0  # this multiple of the error of the particles' own

_TRUSTED_SHARE = 0.03  # of the linear part's variance, for the error at a sensor


@dataclass(frozen=True)
class Survey:
    guide: Guide
    miss: Array
    """r, the reading less each particle's observed values at zero noise."""
    blind: NDArray[np.bool_]
    """The particles that could not be linearised. Their G and r are zero."""
    shared: bool
    """Whether the guide has one row for all particles."""
    exact: bool = False
    """Whether the probes found the window to be linear."""


def survey(window: Window, ensemble: Ensemble, may_share: bool) -> Survey:
    """Collective."""
    probes = probe(window, ensemble)
    allowed = _SHARING_RATIO * probes.own_error + _SHARING_ALLOWANCE
    shared = may_share and probes.central_error <= allowed < np.inf
    if shared:
        calm = window.run(ensemble.state, no_noise(window, len(ensemble.state))).observed
        jacobian = probes.central
        shared = window.team.total(int(np.isnan(calm).sum())) == [0]
    if not shared:
        calm, jacobian = linearise(window, ensemble.state, copies=3)  # as resampling copies them
    variance = window.variance
    if probes.own_error > _HARMLESS:
        variance = variance + _doubt(window, ensemble, calm, jacobian)
    blind = np.isnan(calm[:, 0])
    miss = np.where(blind[:, None], 0.0, window.reading - calm)
    exact = probes.central_error < _ROUND_OFF
    return Survey(Guide.of(jacobian, variance), miss, blind, shared, exact)


def unguided(window: Window) -> Survey:
    """A guide that leaves the noise as it is, so that tempering does all the work."""
    count, sensors = window.team.count, len(window.sensors)
    flat = np.zeros((1, sensors, window.steps * window.model.noise_size))
    miss, blind = np.zeros((count, sensors)), np.zeros(count, dtype=bool)
    return Survey(Guide.of(flat, window.variance), miss, blind, shared=True)


def _doubt(window: Window, ensemble: Ensemble, calm: Array, jacobian: Array) -> Array:
    """What to add to R for the linearisation's error, as a free forecast shows it.

    While the error is small beside the linear part, this is its variance. Beyond that it grows
    steeply and the guide fades out, as it could steer every particle away from a second mode.
    """
    free = window.forecast(ensemble)
    error = squared_error(free.observed - calm, jacobian, free.noise)
    linear = np.vecdot(jacobian, jacobian)
    terms = np.stack(np.broadcast_arrays(error, linear, 1.0), axis=1)
    terms = np.where(np.isnan(error[:, None]), 0.0, terms)
    error, linear, share = window.team.sum(
        ensemble.weights.values[window.team.rows, None, None] * terms
    )
    distrust = np.minimum(error / (_TRUSTED_SHARE * linear + HUGE**-2), HUGE)
    return error / (share + HUGE**-2) * (1 + distrust**2)
