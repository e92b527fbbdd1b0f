"""Advance, weight, and resample when the weights have grown uneven."""

from nudgepf import Ensemble, Filter, Window
from nudgepf_bootstrap import BootstrapParameters


class Bootstrap(Filter):
    def __init__(self, parameters: BootstrapParameters) -> None:
        self.threshold = parameters.threshold
        self.records = {"rounds": "resampling rounds"}

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        paths = window.forecast(ensemble)
        weights = window.reweigh(ensemble.weights, -paths.potential)
        if weights.ess >= self.threshold:
            return Ensemble(paths.end, weights), {"rounds": 0}
        weights, (state,) = window.resample(weights, paths.end)
        return Ensemble(state, weights), {"rounds": 1}
