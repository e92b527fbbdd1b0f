"""Look ahead, resample, draw the noise given the reading, and temper what is left over."""

import numpy as np

from nudgepf import Array, Ensemble, Filter, Jitter, Model, Weights, Window, temper
from nudgepf_guided import GuidedParameters
from nudgepf_guided.guide import Guide, linearise
from nudgepf_guided.moves import GuidedJitter, guided_paths


class Guided(Filter):
    needs_gradient = True
    needs_gaussian = True

    def __init__(self, parameters: GuidedParameters) -> None:
        self.parameters = parameters
        self.records = {
            "look_ahead_ess": "ESS fraction of the look-ahead weights",
            "leftover_ess": "ESS fraction of the guided particles, before any tempering",
            "rounds": "tempering rounds",
            **Jitter.records,
        }

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        jacobian, gram, miss, blind = linearise(window, ensemble.state)
        guide = Guide.of(jacobian, gram, miss, window.variance)
        ahead, excess = _look_ahead(window, ensemble.weights, guide.log_evidence(), blind)
        weights, (start, *extra) = window.resample(ahead, ensemble.state, excess, *guide)
        normals = window.draws("guide").normal(jacobian.shape[2] + len(window.sensors))
        paths = guided_paths(window, start, normals, tuple(extra))

        jitter = GuidedJitter(self.parameters, window, ensemble.memory)
        leftover_ess = _ess(weights, -window.team.gather(paths.potential))
        if leftover_ess >= self.parameters.threshold:
            weights, rounds = window.reweigh(weights, -paths.potential), 0
        else:
            weights, paths, rounds = temper(weights, paths, jitter)
        record = {"look_ahead_ess": ahead.ess, "leftover_ess": leftover_ess, "rounds": rounds}
        return Ensemble(paths.end, weights, jitter.memory), record | jitter.record

    def footprint(self, model: Model, steps: int) -> int:
        guide = model.sensor_count * (steps * model.noise_size + 2 * model.sensor_count)
        return 3 * (guide + super().footprint(model, steps)) + steps * model.state_size


def _look_ahead(
    window: Window, weights: Weights, log_evidence: Array, blind: Array
) -> tuple[Weights, Array]:
    """Weight by each particle's promise. One with no guide is given the others' mean."""
    known = window.team.gather(np.where(blind, np.nan, log_evidence))
    usual = 0.0
    if np.isnan(known).any() and (weights.log + known > -np.inf).any():
        usual = weights.times(known).log_evidence - weights.times(0 * known).log_evidence
    promise = np.where(blind, usual, log_evidence)
    return window.reweigh(weights, promise), promise - log_evidence


def _ess(weights: Weights, log_factors: Array) -> float:
    return weights.times(log_factors).ess if np.isfinite(log_factors).any() else 0.0
