"""Propose wider noise than the model's, correct the weights for it, resample and move."""

import numpy as np

import nudgepf


class Wide(nudgepf.Filter):
    needs_gaussian = True

    def __init__(self, parameters):
        self.parameters = parameters
        self.needs_gradient = parameters.jitter_move == "langevin"
        # "rejected" and "clipped" are names that 0.1.0 left to the author.
        self.records = {
            "misfit": "mean squared residual, in standard deviations",
            "rejected": "particles that resampling dropped",
            "clipped": "always zero",
            "visits": "windows with a reading so far",
            **nudgepf.Jitter.records,
        }

    def check(self):
        return self.parameters.width > 1

    def footprint(self, model, steps):
        return 4 * (model.state_size + steps * model.noise_size)

    def assimilate(self, ensemble, window):
        team, width = window.team, self.parameters.width
        if not self.check():
            window.warn("The proposal is no wider than the model's noise.")
        noise = width * window.draws("wide").normal(window.steps, window.model.noise_size)
        paths = window.run(ensemble.state, noise)
        ratio = (np.log(width) - 0.5 * noise**2 * (1 - width**-2)).sum(axis=(1, 2))
        weights = window.reweigh(ensemble.weights, ratio - paths.potential)
        _, (ancestors,) = window.resample(weights, np.arange(team.size, dtype=float)[team.rows])
        weights, paths = window.resample_paths(weights, paths)
        jitter = nudgepf.Jitter(self.parameters, window, ensemble.memory)
        paths = jitter(paths)
        squares = ((paths.observed - window.reading) ** 2 / window.variance).mean(axis=1)
        visits = ensemble.memory.get("visits", 0) + 1
        record = {
            "misfit": float(team.sum(squares)) / team.size,
            "rejected": team.size - len(np.unique(team.gather(ancestors))),
            "clipped": 0,
            "visits": visits,
            **jitter.record,
        }
        return nudgepf.Ensemble(paths.end, weights, {**jitter.memory, "visits": visits}), record
