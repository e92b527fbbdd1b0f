"""Forecast, then climb the tempering ladder from the prior to the posterior."""

from nudgepf import Ensemble, Filter, Jitter, Model, MoveParameters, Window, temper


class TemperJitter(Filter):
    takes_correlated_errors = True

    def __init__(self, parameters: MoveParameters) -> None:
        self.parameters = self.prior_moves = parameters
        self.needs_gradient = parameters.jitter_move == "langevin"
        self.records = {"rounds": "tempering rounds", **Jitter.records}

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        jitter = Jitter(self.parameters, window, ensemble.memory)
        weights, paths, rounds = temper(ensemble.weights, window.forecast(ensemble), jitter)
        return Ensemble(paths.end, weights, jitter.memory), {"rounds": rounds, **jitter.record}

    def footprint(self, model: Model, steps: int) -> int:
        return Jitter.footprint(self.parameters, model, steps)
