"""Forecast, then take the ETKF's step in each patch, with tapered precisions."""

from dataclasses import replace

from nudgepf import Array, Ensemble, LocalFilter, Patches, Window
from nudgepf_letkf import LetkfParameters


class Letkf(LocalFilter):
    needs_gaussian = True
    takes_correlated_errors = True
    parameters: LetkfParameters

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        ensemble = self.equally_weighted(ensemble, window)
        paths = window.forecast(ensemble)
        weights = self.drop_failed(ensemble.weights, paths, window)
        forecast = replace(ensemble, state=paths.end, weights=weights)
        precision = 1 / window.variance
        rotation = self.rotation(forecast, window) if self.parameters.rotation else None

        def transform(patches: Patches) -> Array | tuple[Array, Array]:
            tapered = patches.taper * precision[patches.sensors]
            left, right = patches.kalman_factors(patches.values[0], tapered)
            return (left, right) if rotation is None else rotation + rotation @ left @ right

        analysis = self.blend(forecast, window, transform, window.reading - paths.observed)
        return analysis, self.record(window)
