import numpy as np
from pydantic import Field

import nudgepf


class ResampleMoveParameters(nudgepf.MoveParameters):
    tempered: bool = Field(False, description="Bring the reading in by degrees.")


class ResampleMove(nudgepf.Filter):
    def __init__(self, parameters):
        self.parameters = parameters
        self.needs_gradient = parameters.jitter_move == "langevin"
        self.records = {"misfit": "mean potential after the moves", **nudgepf.Jitter.records}

    def assimilate(self, ensemble, window):
        jitter = nudgepf.Jitter(self.parameters, window, ensemble.memory)
        paths = window.forecast(ensemble)
        if self.parameters.tempered:
            weights, paths, _rounds = nudgepf.temper(ensemble.weights, paths, jitter)
        else:
            weights = window.reweigh(ensemble.weights, -paths.potential)
            weights, paths = window.resample_paths(weights, paths)
            paths = jitter(paths)
        misfit = float(window.team.sum(paths.potential)) / window.team.size
        record = {"misfit": misfit, **jitter.record}
        return nudgepf.Ensemble(paths.end, weights, jitter.memory), record

class DescentParameters(nudgepf.Parameters):
    iterations: int = Field(40, ge=1, description="Model runs for each particle.")


class Descent(nudgepf.Optimiser):
    def __init__(self, parameters):
        self.iterations = parameters.iterations

    def minimise(self, problems):
        point = problems.start.copy()
        rows = np.arange(len(point))
        start_value, gradient = problems.value_and_gradient(rows, point)
        value, length = start_value.copy(), np.full(len(rows), 0.1)
        for _ in range(self.iterations):
            trial = point - length[:, None] * gradient
            new_value, new_gradient = problems.value_and_gradient(rows, trial)
            better = new_value < value  # never true of NaN
            point[better], value[better] = trial[better], new_value[better]
            gradient[better] = new_gradient[better]
            length *= np.where(better, 1.2, 0.5)
        converged = np.vecdot(gradient, gradient) < 1e-4
        iterations = np.full(len(rows), self.iterations)
        return nudgepf.Minima(point, value, start_value, iterations, converged)

def independent(weights, generator):
    return generator.choice(len(weights), size=len(weights), p=weights)

from pathlib import Path

preset = Path("moves-demo.toml").resolve()
preset.write_text("""
model.name = "linear-sde"
ensemble.size = 100
twin = { windows = 3, steps = 5 }
observations.variance = 0.5
filter = { name = "resample-move", tempered = true }
resampler.name = "independent"
""")

lowest_ess = []


@nudgepf.hookimpl
def nudgepf_after_window(analysis):
    lowest_ess.append(analysis.ess)

@nudgepf.hookimpl
def nudgepf_filters():
    summary = "Resample, then move."
    return [nudgepf.Component("resample-move", summary, ResampleMove, ResampleMoveParameters)]


@nudgepf.hookimpl
def nudgepf_optimisers():
    return [nudgepf.Component("descent", "Steepest descent.", Descent, DescentParameters)]


@nudgepf.hookimpl
def nudgepf_resamplers():
    return [nudgepf.Component("independent", "Independent draws.", lambda _: independent)]


@nudgepf.hookimpl
def nudgepf_presets():
    return [nudgepf.Preset("moves-demo", "A short twin experiment.", preset)]

from types import SimpleNamespace

hooks = {name: value for name, value in globals().items() if name.startswith("nudgepf_")}
registry = nudgepf.Registry()
registry.register(SimpleNamespace(**hooks), "my-plugin")
summary = nudgepf.run("moves-demo", registry=registry)
assert len(lowest_ess) == 3

from nudgepf.testing import check_filter, check_optimiser, check_resampler

check_filter(registry.create("filter", "resample-move"))
check_optimiser(registry.create("optimiser", "descent"))
check_resampler(independent)
