"""Forecast, then take the ETKF's step in each patch, with tapered precisions."""

from nudgepf import Array, Ensemble, LocalFilter, Patches, Window
from nudgepf_letkf import LetkfParameters


class Letkf(LocalFilter):
    needs_gaussian = True
    takes_correlated_errors = True
    parameters: LetkfParameters

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        forecast, observed = self.forecast(ensemble, window)
        precision = 1 / window.variance
        rotation = self.rotation(forecast, window) if self.parameters.rotation else None

        def transform(patches: Patches) -> Array | tuple[Array, Array]:
            tapered = patches.taper * precision[patches.sensors]
            left, right = patches.kalman_factors(patches.values[0], tapered)
            return (left, right) if rotation is None else rotation + rotation @ left @ right

        analysis = self.blend(forecast, window, transform, window.reading - observed)
        return analysis, self.record(window)
