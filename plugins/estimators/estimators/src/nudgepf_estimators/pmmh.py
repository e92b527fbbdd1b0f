"""Particle marginal Metropolis–Hastings.

After Andrieu, Doucet and Holenstein, "Particle Markov chain Monte Carlo methods".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from nudgepf import Array, Estimate, Estimator, Findings, NudgepfError, Objective
from nudgepf_estimators import PmmhParameters, diagnostics
from nudgepf_estimators.chains import Chains, Proposal, Stretch
from nudgepf_estimators.maximum_likelihood import usual_budget
from nudgepf_estimators.search import Search

_STRIDE = 2.2  # in posterior deviations, over √unknowns: near the best, with noise or without
_STAGES = 0.15, 0.4, 1.0  # shares of the warm-up after which the proposal adapts
_MOST_JUMPS = 7
_CALM_ROUNDS = 4  # of the climb, which then knows the curvature well enough for a first proposal
_MOST_R_HAT, _LEAST_SIZE = 1.05, 100
_MOST_NOISE = 2.0  # chains mix best for their cost near 1, and stick ever longer above this


class Pmmh(Estimator):
    uses_prior = True

    def __init__(self, parameters: PmmhParameters) -> None:
        self.parameters = parameters

    def estimate(self, objective: Objective) -> Findings:
        count, warmup, draws = self.parameters.chains, self.parameters.warmup, self.parameters.draws
        generator = np.random.default_rng([objective.seed, 2])
        steps = count * (warmup + draws + len(_STAGES))
        objective.expect(usual_budget(len(objective.start)) + steps)
        search = _find_mode(objective)
        objective.expect(search.runs + steps)
        proposal = _first_proposal(search, generator)
        chains = Chains(objective, _scattered(search, proposal, count, generator), generator)
        proposal = _warm_up(chains, proposal, warmup)
        kept = chains.advance(proposal, draws)
        if not np.isfinite(chains.heights).all():
            raise NudgepfError("A chain found no point at which the model runs.")
        samples = objective.to_settings(expit(kept.places)).swapaxes(0, 1)
        estimates = [_summary(samples[:, :, i]) for i in range(samples.shape[2])]
        problems = list(_warnings(objective, estimates, samples, search.noise))
        details = {
            "acceptance": float(kept.accepted.mean()),
            "noise": search.noise,
            "converged": all(kind != "unconverged" for kind, _ in problems),
        }
        return Findings(estimates, details, problems, chains=samples)


def _find_mode(objective: Objective) -> Search:
    """Far from the mode the evidence is so noisy that a chain would stick, so climb there first."""

    def log_posterior(points: Array) -> Array:
        inside = points.clip(1e-9, 1 - 1e-9)  # a prior may be infinite on a bound
        return objective.evaluate(points) + objective.log_prior(inside)

    search = Search(replace(objective, evaluate=log_posterior))
    budget = usual_budget(len(objective.start))
    while search.calm < _CALM_ROUNDS and search.runs + search.runs_in_a_round <= budget:
        search.advance()
    return search


def _first_proposal(search: Search, generator: np.random.Generator) -> Proposal:
    """From the search's last region, which has the posterior's shape, within the bounds."""
    region = search.region.reshaped(search.depth * np.eye(len(search.region.centre)))
    places = logit(region.sample(500, generator).clip(1e-9, 1 - 1e-9))
    return Proposal(places.mean(axis=0), _root(_covariance(places)), _STRIDE, 1)


def _scattered(
    search: Search, proposal: Proposal, count: int, generator: np.random.Generator
) -> Array:
    """Starts that lie wider than the posterior, as R-hat needs, and where the model runs."""
    places = proposal.mean + 1.5 * (proposal.draw(count, generator) - proposal.mean)
    if not np.isfinite(search.values).all():
        best = logit(search.points[search.values.argmax()].clip(1e-9, 1 - 1e-9))
        places[~np.isfinite(search.run(expit(places)))] = best
    return places


def _warm_up(chains: Chains, proposal: Proposal, steps: int) -> Proposal:
    lengths = np.diff([0, *(round(share * steps) for share in _STAGES)])
    for stage, length in enumerate(lengths):
        if length >= 2:
            if stage:
                chains.refresh()
            proposal = _adapted(proposal, chains.advance(proposal, length))
    return proposal


def _adapted(proposal: Proposal, stretch: Stretch) -> Proposal:
    """Move the proposal towards the chains' spread, and favour the move that carries further."""
    size = len(proposal.mean)
    places = stretch.places.reshape(-1, size)
    walks, jumps = (stretch.accepted[which].mean() for which in (stretch.walked, ~stretch.walked))
    # The old proposal counts for as many accepted moves as a rough covariance needs.
    share = stretch.accepted.sum() / (stretch.accepted.sum() + 5 * size * (size + 1))
    mean = proposal.mean + share * (places.mean(axis=0) - proposal.mean)
    covariance = share * _covariance(places) + (1 - share) * proposal.root @ proposal.root.T
    # Noise lowers acceptance whatever the stride, so that is changed only if it is far off.
    stride = proposal.stride * (0.6 if walks < 0.05 else 1.4 if walks > 0.5 else 1.0)
    # In variances, an accepted jump moves each unknown by 2, and a step by stride² / size.
    advantage = 2 * jumps / max(walks * proposal.stride**2 / size, 1e-9)
    count = int(np.clip(round(advantage**2), 1, _MOST_JUMPS))
    return Proposal(mean, _root(covariance), stride, count)


def _covariance(places: Array) -> Array:
    return np.atleast_2d(np.cov(places.T))


def _root(covariance: Array) -> Array:
    definite = covariance + np.diag(1e-10 * np.diag(covariance) + 1e-20)
    return np.asarray(np.linalg.cholesky(definite), dtype=float)


def _summary(draws: Array) -> Estimate:
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    deviation = float(draws.std(ddof=1))
    details = {
        "median": median,
        "r_hat": diagnostics.r_hat(draws),
        "ess": diagnostics.bulk_size(draws),
        "tail_ess": diagnostics.tail_size(draws),
    }
    error = deviation / math.sqrt(diagnostics.mean_size(draws))
    return Estimate(float(draws.mean()), deviation, lower, upper, error, details)


def _warnings(
    objective: Objective, estimates: Sequence[Estimate], samples: Array, noise: float
) -> Iterator[tuple[str, str]]:
    # The outer twentieths of the range. A posterior that ignores the data has 5 % in each.
    edges = objective.to_settings(np.outer([0.05, 0.95], np.ones(len(estimates))))
    piled = np.maximum((samples < edges[0]).mean((0, 1)), (samples > edges[1]).mean((0, 1)))
    for name, found, share in zip(objective.names, estimates, piled, strict=True):
        r_hat, size = found.details["r_hat"], min(found.details["ess"], found.details["tail_ess"])
        if r_hat > _MOST_R_HAT or size < _LEAST_SIZE:
            yield "unconverged", (
                f"The chains have not mixed in {name}: R-hat is {r_hat:.3f}, and the effective "
                f"size {size:.0f}. Raise fit.draws and go on with --resume, or use more particles."
            )  # fmt: skip
        if share > 0.025:
            yield "bound", (
                f"The posterior of {name} reaches a bound, so it depends on where that was put."
            )  # fmt: skip
    if noise > _MOST_NOISE:
        yield "noisy", (
            f"The evidence is too noisy for this ensemble: its log varies by {noise:.2g} from run "
            f"to run, so the chains stick. Try {noise**2:.0f} times the particles, or a filter "
            "that needs fewer."
        )  # fmt: skip
