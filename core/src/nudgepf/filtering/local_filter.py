"""What the local filters share: failed members, the swap to patches and back, and inflation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import lapack

from nudgepf.arrays import Array, Indices
from nudgepf.contracts.model import Model
from nudgepf.errors import NudgepfError
from nudgepf.filtering.ensemble import Ensemble, Paths
from nudgepf.filtering.filter import Filter
from nudgepf.filtering.local_parameters import LocalParameters
from nudgepf.filtering.weights import Weights
from nudgepf.filtering.window import Window
from nudgepf.geometry.cover import Cover
from nudgepf.geometry.patches import Transform
from nudgepf.geometry.space import Geometry
from nudgepf.parallel.memory import require_memory

Kept = TypeVar("Kept")


class LocalFilter(Filter):
    """A filter that combines equally weighted members, differently from place to place.

    Members of weight zero have failed: they are left out, and the core then replaces them.
    """

    needs_noise = False
    has_evidence = False
    carries_past = True
    records: Mapping[str, str] = MappingProxyType({"radius": "The localisation radius in use."})

    def __init__(self, parameters: LocalParameters) -> None:
        self.parameters = parameters
        self._kept: dict[object, tuple[Model, Any]] = {}

    def check_model_fits(self, model: Model) -> None:
        Geometry(model, needed=self.parameters.radius != math.inf)

    def footprint(self, model: Model, steps: int) -> int:
        # Beside a forecast: the columns before and after, and the tapers.
        return super().footprint(model, steps) + 3 * (model.state_size + model.sensor_count)

    def geometry(self, window: Window) -> Geometry:
        build = partial(Geometry, window.model, needed=self.parameters.radius != math.inf)
        return self.kept(window, Geometry, build)

    def radius(self, window: Window) -> float:
        space = self.geometry(window)
        radius = self.parameters.radius or self.kept(window, "radius", space.usual_radius)
        if (gap := self.kept(window, "gap", space.widest_gap)) >= radius:
            window.warn(
                f"A sensor lies {gap:.3g} from the nearest entry of the state, so with a radius of "
                f"{radius:g} it is ignored. Raise filter.radius, or check the coordinates' units."
            )
        return radius

    def record(self, window: Window) -> dict[str, float]:
        """The radius, unless it is infinite, which a summary cannot hold."""
        return {"radius": radius} if (radius := self.radius(window)) < math.inf else {}

    def kept(self, window: Window, key: object, build: Callable[[], Kept]) -> Kept:
        """What `build` makes, which is made once for a model and a share of the particles."""
        key = key, window.team.size, window.team.rows.start, window.team.rows.stop
        if key not in self._kept or self._kept[key][0] is not window.model:
            self._kept[key] = window.model, build()
        return self._kept[key][1]

    def equally_weighted(self, ensemble: Ensemble, window: Window) -> Ensemble:
        if (ensemble.weights.values == ensemble.weights.values[0]).all():
            return ensemble
        weights, states = window.resample(ensemble.weights, *_states(ensemble))
        return _with_states(replace(ensemble, weights=weights), states)

    def drop_failed(self, weights: Weights, paths: Paths, window: Window) -> Weights:
        # Under a Gaussian likelihood only a state that has blown up is impossible.
        failed = ~np.isfinite(paths.potential) if self.needs_gaussian else np.isnan(paths.potential)
        if window.team.total(int(failed.sum())) != [0]:
            weights = window.reweigh(weights, np.where(failed, np.nan, 0.0))
        if np.count_nonzero(weights.values) < 2:
            raise NudgepfError(
                f"A local filter needs at least 2 members, but has 1 in window {window.number}. "
                "Raise ensemble.size or, if the model's solves are failing, take a smaller dt."
            )
        return weights

    def forecast(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, Array]:
        """The members at the window's end, and their values at the sensors that were read."""
        ensemble = self.equally_weighted(ensemble, window)
        paths = window.forecast(ensemble)
        weights = self.drop_failed(ensemble.weights, paths, window)
        return replace(ensemble, state=paths.end, weights=weights), paths.observed

    def blend(
        self,
        ensemble: Ensemble,
        window: Window,
        transform: Transform,
        *at_sensors: Array,
        inflate: bool = True,
    ) -> Ensemble:
        """In each patch make member i Σⱼ Tᵢⱼ · member j, and blend the patches smoothly.

        `transform` gives T, (B, n, n), or a pair with T = I + left · right. It finds `at_sensors`,
        each (count, sensors read), in `Patches.values`.
        """
        model, geometry, radius = window.model, self.geometry(window), self.radius(window)
        cover = self.kept(window, Cover, partial(Cover, geometry, radius, model.owned, window.team))
        places = np.full(model.sensor_count, -1)
        places[window.sensors] = np.arange(len(window.sensors))
        places = places[cover.sensors]
        values = [self.columns(ensemble, window, rows, places[places >= 0]) for rows in at_sensors]
        return self.update(
            ensemble,
            window,
            lambda states: cover.blend(transform, states, places, values),
            cover.entries,
            cover.moved,
            inflate,
        )

    def update(
        self,
        ensemble: Ensemble,
        window: Window,
        move: Callable[[list[Array]], list[Array]],
        needed: Indices,
        moved: Indices,
        inflate: bool = True,
    ) -> Ensemble:
        """Let `move` turn the `needed` columns of the state and each past state into `moved` ones.

        Then inflate the state, and swap back. Between them the ranks move each column once.
        """
        olds, sound = _states(ensemble), ensemble.weights.values > 0
        news = move([self.columns(ensemble, window, old, needed) for old in olds])
        if inflate and self.parameters.inflation != 1:
            mean = news[0].sum(axis=1, keepdims=True) / news[0].shape[1]
            news[0] -= mean
            news[0] *= self.parameters.inflation
            news[0] += mean
        for lag, old in enumerate(olds):
            if sound.all():
                news[lag] = window.team.to_rows(news[lag], moved, old.shape[1])
            else:
                padded = news[lag].take(np.cumsum(sound) - 1, axis=1)
                new = window.team.to_rows(padded, moved, old.shape[1])
                news[lag] = np.where(sound[window.team.rows, None], new, old)
        return _with_states(ensemble, news)

    @staticmethod
    def columns(ensemble: Ensemble, window: Window, rows: Array, which: Indices) -> Array:
        """Some columns of an array with a row for each local particle, as (columns, members)."""
        columns, sound = window.team.to_columns(rows, which), ensemble.weights.values > 0
        return columns if sound.all() else columns.compress(sound, axis=1)

    @staticmethod
    def rotation(ensemble: Ensemble, window: Window) -> Array:
        """A uniformly random rotation of the members that keeps their mean, (n, n)."""
        numbers = 4 * window.team.size**2
        require_memory(window.team, numbers, "the rotation", "Switch filter.rotation off.")
        size = int(np.count_nonzero(ensemble.weights.values))
        gaussian = np.ones((size, size))
        gaussian[:, 1:] = window.draws("rotation").shared().standard_normal((size, size - 1))
        # Straight to LAPACK: NumPy's own QR would be a tenth of a small model's window.
        factors, scales, *_ = lapack.dgeqrf(gaussian)
        frame = lapack.dorgqr(factors, scales)[0] * np.sign(factors.diagonal())
        # The frame takes the first axis to the diagonal, and this reflection takes it back.
        normal = np.full(size, size**-0.5)
        normal[0] -= 1
        return frame + (frame @ normal)[:, None] * (normal / normal[0])


def _states(ensemble: Ensemble) -> list[Array]:
    past = ensemble.past
    return [ensemble.state, *(() if past is None else past.swapaxes(0, 1))]


def _with_states(ensemble: Ensemble, states: list[Array]) -> Ensemble:
    if len(states) == 1:
        return replace(ensemble, state=states[0])
    return replace(ensemble, state=states[0], past=np.stack(states[1:], axis=1))
