"""Forecast, then move the members so that their mean and covariance are the Kalman filter's."""

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Ensemble, Filter, Model, NudgepfError, Window, require_memory
from nudgepf_etkf import EtkfParameters
from nudgepf_etkf.transform import Transform, random_frame

_BLOCK = 1 << 17  # numbers in one sum over the members, so that it stays in cache
_MATRICES = 6  # of one size, that a factorisation and its inputs take


class Etkf(Filter):
    needs_gaussian = True
    needs_noise = False
    takes_correlated_errors = True
    carries_past = True

    def __init__(self, parameters: EtkfParameters) -> None:
        self.parameters = parameters

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        self._check_room(window)
        ensemble = _equally_weighted(ensemble, window)
        paths = window.forecast(ensemble)
        # A failed member gets weight zero, and the core then replaces it by a copy of another.
        failed = ~np.isfinite(paths.potential)
        weights = window.reweigh(ensemble.weights, np.where(failed, np.nan, 0.0))
        members = _Members(window, weights.values > 0)

        observed = np.ascontiguousarray(window.team.gather(paths.observed)[members.sound])
        transform = Transform.of(observed, window.reading, window.variance).agreed(window.team)
        frames = None
        if self.parameters.rotation:
            frames = window.team.agreed(
                *random_frame(len(observed), window.draws("rotation").shared())
            )

        state = members.update(paths.end, transform, frames, self.parameters.inflation)
        past = ensemble.past
        if past is not None:
            past = np.stack(
                [members.update(old, transform, frames) for old in past.swapaxes(0, 1)], 1
            )
        weights = window.reweigh(weights, np.full(len(state), transform.log_evidence))
        return Ensemble(state, weights, past=past), {}

    def footprint(self, model: Model, steps: int) -> int:
        return super().footprint(model, steps) + 5 * model.state_size

    def _check_room(self, window: Window) -> None:
        """For the algebra in ensemble space, which every rank holds whole."""
        size, sensors = window.team.size, len(window.sensors)
        require_memory(
            window.team,
            _MATRICES * size * (sensors + size * self.parameters.rotation),
            f"the transform of {size:,} members by {sensors:,} sensors",
            "Switch filter.rotation off." if self.parameters.rotation else "Lower ensemble.size.",
        )


class _Members:
    """Sums over the members whose solve succeeded. No rank sees another's states."""

    def __init__(self, window: Window, sound: NDArray[np.bool_]) -> None:
        self.sound, self._team = sound, window.team
        self._count = int(sound.sum())
        self._block = max(1, _BLOCK // (len(sound) * window.model.state_size))
        if self._count < 2:
            raise NudgepfError(
                f"The filter 'etkf' needs at least 2 members, but has 1 in window {window.number}. "
                "Raise ensemble.size or, if the model's solves are failing, take a smaller dt."
            )

    def update(
        self, state: Array, transform: Transform, frames: list[Array] | None, inflation: float = 1.0
    ) -> Array:
        """Transform the members, rotate them by any `frames`, and inflate them."""
        change = transform.basis * transform.shrink + transform.shift
        state = state + self._mix(change, transform.basis, self._centre(state)[1])
        if frames is None and inflation == 1:
            return state
        mean, anomalies = self._centre(state)
        if frames is not None:
            anomalies = self._mix(frames[0], frames[1], anomalies)
        return mean + inflation * anomalies

    def _centre(self, state: Array) -> tuple[Array, Array]:
        """The mean, and this rank's anomalies: zero for a failed member."""
        mine = self.sound[self._team.rows, None]
        mean = self._team.sum(np.where(mine, state, 0.0)) / self._count
        return mean, np.where(mine, state - mean, 0.0)

    def _mix(self, left: Array, right: Array, anomalies: Array) -> Array:
        """This rank's rows of left · rightᵀ · anomalies, taking a few columns at a time."""
        left, right = self._own_rows(left), self._own_rows(right)
        mixed = np.zeros_like(anomalies)
        for first in range(0, left.shape[1], self._block):
            columns = slice(first, first + self._block)
            modes = self._team.sum(right[:, columns, None] * anomalies[:, None])
            mixed += (left[:, None, columns] @ modes)[:, 0]
        return mixed

    def _own_rows(self, matrix: Array) -> Array:
        padded = np.zeros((len(self.sound), matrix.shape[1]))
        padded[self.sound] = matrix
        return padded[self._team.rows]


def _equally_weighted(ensemble: Ensemble, window: Window) -> Ensemble:
    if np.ptp(ensemble.weights.values) == 0:
        return ensemble
    past = [] if ensemble.past is None else [ensemble.past]
    weights, (state, *past) = window.resample(ensemble.weights, ensemble.state, *past)
    return Ensemble(state, weights, {}, *past)
