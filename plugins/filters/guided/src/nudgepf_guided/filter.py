"""Look ahead, resample, draw the noise given the reading, and temper what is left over."""

from nudgepf import Ensemble, Filter, Jitter, Model, Paths, Weights, Window, temper
from nudgepf_guided import GuidedParameters
from nudgepf_guided.look_ahead import ess_after, look_ahead
from nudgepf_guided.moves import GuidedJitter
from nudgepf_guided.survey import Survey, survey, unguided


class Guided(Filter):
    needs_gradient = True
    needs_gaussian = True
    takes_correlated_errors = True

    def __init__(self, parameters: GuidedParameters) -> None:
        self.parameters = self.prior_moves = parameters
        self.records = {
            "shared_jacobian": "1 if one Jacobian served all particles, else 0",
            "look_ahead_ess": "ESS fraction of the look-ahead weights, before any flattening",
            "leftover_ess": "ESS fraction of the guided particles, before any tempering",
            "rounds": "tempering rounds",
            **Jitter.records,
        }

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        found = survey(window, ensemble, self.parameters.share_jacobian)
        weights, paths, jitter, record = self._propose(ensemble, window, found)
        if record["leftover_ess"] == 0:  # a wild reading steered every solve into failure
            weights, paths, jitter, record = self._propose(ensemble, window, unguided(window))
        if record["leftover_ess"] >= self.parameters.threshold:
            weights, rounds = window.reweigh(weights, -paths.potential), 0
        else:
            weights, paths, rounds = temper(weights, paths, jitter)
        record |= {"rounds": rounds, **jitter.record}
        return Ensemble(paths.end, weights, jitter.memory), record

    def footprint(self, model: Model, steps: int) -> int:
        # The Jacobians are counted in each window, once it is known how many it takes.
        return Jitter.footprint(self.parameters, model, steps)

    def _propose(
        self, ensemble: Ensemble, window: Window, found: Survey
    ) -> tuple[Weights, Paths, GuidedJitter, dict[str, float]]:
        """Resample by promise, and only then draw each particle's noise from its guide."""
        weights, overrated, look_ahead_ess = look_ahead(window, ensemble.weights, found)
        shared, own = (found.guide, ()) if found.shared else (None, found.guide)
        weights, (start, *extra) = window.resample(
            weights, ensemble.state, found.miss, overrated, *own
        )
        jitter = GuidedJitter(self.parameters, window, ensemble.memory, shared)
        paths = jitter.draw(start, tuple(extra))
        record = {
            "shared_jacobian": float(found.shared),
            "look_ahead_ess": look_ahead_ess,
            "leftover_ess": ess_after(window, weights, -window.team.gather(paths.potential)),
        }
        return weights, paths, jitter, record
