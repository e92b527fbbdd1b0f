"""Forecast, then move the members so that their mean and covariance are the Kalman filter's."""

import numpy as np
from numpy.typing import NDArray

from nudgepf import Array, Ensemble, Filter, Model, NudgepfError, Window
from nudgepf_etkf import EtkfParameters
from nudgepf_etkf.transform import Transform, random_frame

_BLOCK = 1 << 17  # numbers in one sum over the members, so that it stays in cache


class Etkf(Filter):
    needs_gaussian = True
    needs_noise = False

    def __init__(self, parameters: EtkfParameters) -> None:
        self.parameters = parameters

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        ensemble = _equally_weighted(ensemble, window)
        paths = window.forecast(ensemble)
        # A failed member gets weight zero, and the core then replaces it by a copy of another.
        failed = ~np.isfinite(paths.potential)
        weights = window.reweigh(ensemble.weights, np.where(failed, np.nan, 0.0))
        members = _Members(window, weights.values > 0)

        observed = np.ascontiguousarray(window.team.gather(paths.observed)[members.sound])
        transform = Transform.of(observed, window.reading, window.variance)
        mean, anomalies = members.centre(paths.end)
        change = transform.basis * transform.shrink + transform.shift
        state = paths.end + members.mix(change, transform.basis, anomalies)
        if self.parameters.rotation or self.parameters.inflation != 1:
            mean, anomalies = members.centre(state)
            if self.parameters.rotation:
                frames = random_frame(len(observed), window.draws("rotation").shared())
                anomalies = members.mix(*frames, anomalies)
            state = mean + self.parameters.inflation * anomalies
        weights = window.reweigh(weights, np.full(len(state), transform.log_evidence))
        return Ensemble(state, weights), {}

    def footprint(self, model: Model, steps: int) -> int:
        return 2 * super().footprint(model, steps)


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

    def centre(self, state: Array) -> tuple[Array, Array]:
        """The mean, and this rank's anomalies: zero for a failed member."""
        mine = self.sound[self._team.rows, None]
        mean = self._team.sum(np.where(mine, state, 0.0)) / self._count
        return mean, np.where(mine, state - mean, 0.0)

    def mix(self, left: Array, right: Array, anomalies: Array) -> Array:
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
    weights, (state,) = window.resample(ensemble.weights, ensemble.state)
    return Ensemble(state, weights)
