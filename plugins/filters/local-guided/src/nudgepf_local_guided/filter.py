"""Forecast, choose the start states patch by patch, steer the noise, and correct what is left."""

from dataclasses import replace
from functools import partial

import numpy as np

from nudgepf import (
    Array,
    Ensemble,
    Geometry,
    LocalFilter,
    Model,
    Patches,
    Paths,
    Window,
    require_memory,
)
from nudgepf_local_guided.choice import choose
from nudgepf_local_guided.guide import Guide
from nudgepf_local_guided.layout import Layout, is_local
from nudgepf_local_guided.survey import centre, survey

# The share of each reading's precision that the guide takes; the last step takes the rest. On SKS,
# with all of it the filter is lost in windows of 30 steps; with 0.6 or less, sharp readings leave
# its spread some 5 % too small.
_GUIDED_SHARE = 0.75
_NUMBERS_PER_PAIR = 4  # of sensors or of members, with the indices and the copies
_UNGUIDED = (
    "The model's solve or its adjoint failed under the guide, so 'local-guided' took the step of "
    "'letkf' instead. Check that window's readings, or take a smaller dt."
)


class LocalGuided(LocalFilter):
    needs_gradient = True
    needs_gaussian = True
    takes_correlated_errors = True
    records = {  # noqa: RUF012
        **LocalFilter.records,
        "sweeps": "adjoint sweeps, all at the ensemble's mean",
        "guided": "1 if the noise was steered, and 0 if the window had only a Kalman step",
    }

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        record = {**self.record(window), "sweeps": 0, "guided": 0}
        ensemble = self.equally_weighted(ensemble, window)
        if not (window.steps and window.model.stochastic):  # there is no noise to steer
            return self._correct(ensemble, window, window.forecast(ensemble), 1.0), record

        self.kept(window, "room", partial(self._check_room_for_patches, window))
        ensemble, noise, observed = self._forecast(ensemble, window)
        layouts = partial(self._layout, window)
        found = survey(window, ensemble, observed, layouts, window.variance / _GUIDED_SHARE)
        ensemble, record["sweeps"] = replace(ensemble, memory=found.memory), found.sweeps
        if found.guide:
            chosen = self._choose_starts(ensemble, window, found.guide, noise, observed)
            paths = self._steer(chosen, window, found.guide, noise)
            del found, noise  # on a large domain, a third of the memory
            if _most_survive(chosen, window, paths):
                record["guided"] = 1
                return self._correct(chosen, window, paths, 1 - _GUIDED_SHARE), record
        window.warn(_UNGUIDED, "failed-solves")
        return self._correct(ensemble, window, window.forecast(ensemble), 1.0), record

    def footprint(self, model: Model, steps: int) -> int:
        return 5 * model.state_size + 3 * steps * model.noise_size // 2 + 10 * model.sensor_count

    def shared_footprint(self, model: Model, steps: int) -> int:
        """The numbers in the guide, which each process holds once."""
        if not model.stochastic:
            return 0
        geometry, colours = Geometry(model, needed=False), model.sensor_count
        if is_local(geometry):  # the reach is not yet measured, but is seldom over eight sensors
            colours = min(colours, 16 * 4 ** (len(geometry.period) - 1))
        return colours * (steps * model.noise_size + 10 * model.sensor_count)

    def _forecast(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, Array, Array]:
        """The ensemble less its failed members, each one's free noise, and where that leads."""
        paths = window.forecast(ensemble)
        weights = self.drop_failed(ensemble.weights, paths, window)
        return replace(ensemble, weights=weights), paths.noise, paths.observed

    def _choose_starts(
        self, ensemble: Ensemble, window: Window, guide: Guide, noise: Array, observed: Array
    ) -> Ensemble:
        """Favour, in each patch, the start states from which the noise can reach the reading."""
        # Taking out only the noise's linear effect leaves the rest to be seen as spread.
        misses = window.reading - observed + [guide.effect(own) for own in noise]

        def transform(patches: Patches) -> Array:
            # Sensors come nearest first, so each is judged given those that matter more.
            return choose(
                guide.whitened(patches.sensors, patches.taper > 0, *patches.values), patches
            )

        chosen = self.blend(ensemble, window, transform, misses, inflate=False)
        return replace(chosen, state=window.bounded(chosen.state))

    def _steer(self, chosen: Ensemble, window: Window, guide: Guide, noise: Array) -> Paths:
        """Run with ξ = z + GᵀC⁻¹(y + ε − h(x, z)), a draw of the noise given the reading."""
        errors = window.draws("errors").normal(len(window.sensors)) * np.sqrt(guide.variance)
        centre(errors, window.team)
        centre(noise, window.team)
        misses = window.reading + errors - window.run(chosen.state, noise).observed
        for own, miss in zip(noise, misses, strict=True):
            if np.isfinite(miss).all():
                own += guide.steering(miss)
        return window.run(chosen.state, noise)

    def _correct(self, starts: Ensemble, window: Window, paths: Paths, share: float) -> Ensemble:
        """Take a share of the reading by a local Kalman step on the paths' ends."""
        weights = self.drop_failed(starts.weights, paths, window)
        precision = share / window.variance

        def transform(patches: Patches) -> tuple[Array, Array]:
            tapered = patches.taper * precision[patches.sensors]
            return patches.kalman_factors(patches.values[0], tapered)

        ends = replace(starts, state=paths.end, weights=weights)
        return self.blend(ends, window, transform, window.reading - paths.observed)

    def _layout(self, window: Window, level: int) -> Layout:
        geometry = self.geometry(window)
        if not is_local(geometry):
            level = 0
        separation = self.kept(window, "spacing", geometry.usual_radius) * 2 ** (level / 2)
        advice = "Read fewer sensors, or use 'letkf'."
        check = partial(self._check_room, window, "the sensors' covariance", advice)
        build = partial(Layout, geometry, window.model.noise_size, separation, check)
        return self.kept(window, (Layout, level), build)

    def _check_room_for_patches(self, window: Window) -> None:
        """A patch's matrices are square in its sensors, and in the members."""
        geometry, size = self.geometry(window), window.team.size
        sample = geometry.entries[:: len(geometry.entries) // 20 + 1]
        near = np.diff(geometry.taper(sample, geometry.sensors, self.radius(window)).indptr).max()
        purpose = f"patches of {near:,} sensors and {size:,} members"
        advice = "Lower filter.radius or ensemble.size."
        self._check_room(window, purpose, advice, int(near) ** 2 + size**2)

    def _check_room(self, window: Window, purpose: str, advice: str, pairs: int) -> None:
        model, steps = window.model, window.steps
        held = window.team.count * self.footprint(model, steps)
        held += self.shared_footprint(model, steps)
        require_memory(window.team, held + _NUMBERS_PER_PAIR * pairs, purpose, advice)


def _most_survive(chosen: Ensemble, window: Window, paths: Paths) -> bool:
    sound = chosen.weights.values > 0
    (left,) = window.team.total(int(np.isfinite(paths.potential[sound[window.team.rows]]).sum()))
    return bool(2 * left > sound.sum())
