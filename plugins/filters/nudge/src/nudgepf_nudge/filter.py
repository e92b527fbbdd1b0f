"""Nudge through the window a step at a time, then weight, resample and jitter."""

from collections import Counter
from dataclasses import replace

import numpy as np

from nudgepf import Array, Ensemble, Filter, Jitter, Model, Paths, Window, temper
from nudgepf_nudge import NudgeParameters
from nudgepf_nudge.outlook import Outlook
from nudgepf_nudge.scaling import scale_to_targets
from nudgepf_nudge.targets import choose_targets

# For each variant: the sign of m·z in the weight, and whether z is drawn before m is chosen.
_VARIANTS = {"exact": (1.0, False), "published": (-1.0, True)}
_BIASED = (
    "filter.variant = 'published' is biased: its weights are not those of the posterior, so "
    "neither its ESS nor its evidence can be trusted. Use 'exact' except for comparison."
)
_COUNTS = {
    "stage1_iterations": "optimiser iterations, per particle and step",
    "stage2_iterations": "candidate levels that stage 2 compared, per step",
    "stage3_iterations": "root-finder iterations, per particle and step",
    "held_back": "share of shifts that stage 2 held short of their optimum",
}


class Nudge(Filter):
    needs_gradient = True
    needs_optimiser = True
    takes_correlated_errors = True

    def __init__(self, parameters: NudgeParameters) -> None:
        self.parameters = parameters
        self.prior_moves = parameters if parameters.variant == "exact" else None
        self._sign, self._draws_first = _VARIANTS[parameters.variant]
        self.records = {
            "rounds": "resampling rounds",
            **Jitter.records,
            **_COUNTS,
            "fallbacks": "shifts left unchanged because stage 1 or stage 3 failed",
        }

    def assimilate(self, ensemble: Ensemble, window: Window) -> tuple[Ensemble, dict[str, float]]:
        if self.parameters.variant == "published":
            window.warn(_BIASED, kind="biased")
        theta = self.parameters.theta_0
        jitter = Jitter(self.parameters, window, ensemble.memory)
        counts: Counter[str] = Counter()

        paths, girsanov = self._nudge(ensemble, window, counts)
        weights = window.reweigh(ensemble.weights, -(girsanov + theta * paths.potential))
        weights, paths = window.resample_paths(weights, paths)
        weights, paths, more_rounds = temper(weights, jitter(paths, theta), jitter, theta)

        record = {"rounds": 1 + more_rounds, **jitter.record, **_summarise(counts, window)}
        return Ensemble(paths.end, weights, jitter.memory), record

    def footprint(self, model: Model, steps: int) -> int:
        return Jitter.footprint(self.parameters, model, steps)

    def _nudge(
        self, ensemble: Ensemble, window: Window, counts: Counter[str]
    ) -> tuple[Paths, Array]:
        """The nudged paths, and what their shifts m cost: Σ ½|m|² + m·z."""
        state, draws = ensemble.state, window.draws("noise")
        noise = np.empty((len(state), window.steps, window.model.noise_size))
        shift = np.zeros((len(state), window.model.noise_size))
        incoming = -ensemble.weights.log[window.team.rows]
        girsanov = np.zeros(len(state))
        if not (noise.size and window.model.stochastic):
            return window.run(state, np.zeros_like(noise)), girsanov

        for step in range(window.steps):
            seen = draws.normal(shift.shape[1]) if self._draws_first else None
            outlook = Outlook(window, step, state, shift, self.parameters.theta_0, seen, self._sign)
            shift = self._choose_shift(outlook, incoming + girsanov, counts)
            z = draws.normal(shift.shape[1]) if seen is None else seen
            girsanov += 0.5 * np.vecdot(shift, shift) + self._sign * np.vecdot(shift, z)
            np.add(shift, z, out=noise[:, step])
            moved = window.run(state, noise[:, step : step + 1], step)
            state = moved.end
        return replace(moved, start=ensemble.state, noise=noise), girsanov

    def _choose_shift(self, outlook: Outlook, spent: Array, counts: Counter[str]) -> Array:
        """The three stages. A particle's Φ̂ is what it has `spent`, plus the outlook's f."""
        team, settings = outlook.window.team, self.parameters

        # Stage 1: how well could each particle do alone?
        best = outlook.window.optimiser.minimise(outlook)
        usable = np.isfinite(best.start_value) & (best.value <= best.start_value)
        improved = usable & (best.value < best.start_value)
        scale = improved.astype(float)
        counts["stage1_iterations"] += int(best.iterations.sum())
        counts["fallbacks"] += int((~improved & ~(usable & best.converged)).sum())

        if settings.stages == 3:
            # Stage 2: how well should each do, for the ensemble's sake?
            spent = np.where(usable, spent + outlook.constant, np.nan)
            bounds = np.stack([spent + best.value, spent + best.start_value], axis=1)
            lowest, highest = team.gather(bounds).T
            targets, levels = choose_targets(lowest, highest, settings.sigma)
            counts["stage2_iterations"] += levels * team.count

            # Stage 3: go only so far toward the optimum as meets that target.
            rows = np.flatnonzero(targets[team.rows] > bounds[:, 0])
            wanted = targets[team.rows][rows] - spent[rows]
            scale[rows], iterations, failures = scale_to_targets(
                outlook, best, rows, wanted, settings.target_tolerance
            )
            counts.update(held_back=len(rows), stage3_iterations=iterations, fallbacks=failures)

        return outlook.shift_toward(best.point, scale)


def _summarise(counts: Counter[str], window: Window) -> dict[str, float]:
    *totals, fallbacks = window.team.total(*(counts[name] for name in (*_COUNTS, "fallbacks")))
    shifts = window.team.size * max(window.steps, 1)
    means = {name: total / shifts for name, total in zip(_COUNTS, totals, strict=True)}
    return {**means, "fallbacks": fallbacks}
