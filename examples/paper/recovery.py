"""The paper's main claim: does the nudge recover from an extreme event before temper-jitter?

After some ordinary windows, the truth's noise in one window is shifted by a bump. The filters
know nothing of it. All of them, with every size of kick, share a seed's other random numbers.
"""

import copy
import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import FILTERS, REFERENCE, estimate, markdown

import nudgepf
from nudgepf import Array, Assimilation, Model

KICKS = 0, 8, 16  # the shift's length, in standard deviations of the noise; 0 is the control
LABELS = [label for label in FILTERS if label != "bootstrap"]  # it is lost even with no kick
MARGIN, STAY = 1.5, 3  # recovered: within MARGIN times the usual error for STAY windows running

_BUMP_WIDTH = 0.075  # its standard deviation, as a share of the interval
_STEPS, _VARIANCE = 5, 2.5  # the paper's windows and reading errors
_FIRST_SEED = 1000

Errors = Mapping[str, Array]
"""For each filter, the RMSE of its mean over the state: (seed, kick, window)."""


@dataclass(frozen=True)
class Design:
    seeds: int = 40
    particles: int = 90
    before: int = 10
    """Ordinary windows before the kick."""
    after: int = 25
    """Windows from the kick on, its own included."""


def measure(design: Design) -> Errors:
    registry = nudgepf.Registry()
    model = registry.create("model", "sks")
    errors: dict[str, list[Array]] = {label: [] for label in LABELS}
    for seed in range(_FIRST_SEED, _FIRST_SEED + design.seeds):
        start, truths, readings = simulate(model, design, seed)
        for label in LABELS:
            parameters = dict(FILTERS[label])
            method = registry.create("filter", parameters.pop("name"), **parameters)
            assimilation = Assimilation(
                model, method, size=design.particles, variance=_VARIANCE, seed=seed, start=start,
                innovations=False, registry=registry,
            )  # fmt: skip
            means = follow(assimilation, readings, design.before, _STEPS * model.dt)
            errors[label].append(np.sqrt(np.mean((means - truths) ** 2, axis=-1)))
    return {label: np.array(values) for label, values in errors.items()}


def simulate(model: Model, design: Design, seed: int) -> tuple[Array, Array, Array]:
    """The common start, and the truths and readings: (kick, window, entry)."""
    start = model.sample_prior(nudgepf.Draws(seed, 1, purpose="start of the kicked truth"))
    random, windows = np.random.default_rng(seed), design.before + design.after
    noise = np.tile(random.normal(size=(windows, _STEPS, model.noise_size)), (len(KICKS), 1, 1, 1))
    noise[:, design.before] += np.multiply.outer(KICKS, bump(model.noise_size, random))
    states = [np.repeat(start, len(KICKS), axis=0)]
    for window in range(windows):
        states.append(model.advance(states[-1], noise[:, window]))
    if not np.isfinite(states).all():
        raise nudgepf.NudgepfError(f"The truth's solve failed with seed {seed}.")
    errors = random.normal(scale=np.sqrt(_VARIANCE), size=(windows, model.sensor_count))
    readings = np.stack([model.observe(state) for state in states[1:]], axis=1) + errors
    return start[0], np.stack(states[1:], axis=1), readings


def bump(cells: int, random: np.random.Generator) -> Array:
    """A shift of one window's noise, of length 1, with a random place and sign."""
    distance = (np.arange(cells) / cells - random.random() + 0.5) % 1 - 0.5
    shape = np.tile(np.exp(-0.5 * (distance / _BUMP_WIDTH) ** 2), (_STEPS, 1))
    return random.choice([-1, 1]) * shape / np.linalg.norm(shape)


def follow(assimilation: Assimilation, readings: Array, before: int, duration: float) -> Array:
    """The filter's means, (kick, window, entry). The windows before the kick are run only once."""
    times = duration * np.arange(1, readings.shape[1] + 1)
    shared = [each.mean for each in assimilation.iterate(times[:before], readings[0, :before])]
    branches = (copy.copy(assimilation).iterate(times[before:], y[before:]) for y in readings)
    return np.array([shared + [each.mean for each in branch] for branch in branches])


def windows_to_recover(errors: Array, level: float) -> Array:
    """Windows on the last axis before the first of STAY under `level`; all of them if none."""
    calm = np.lib.stride_tricks.sliding_window_view(errors < level, STAY, axis=-1).all(axis=-1)
    return np.where(calm.any(axis=-1), calm.argmax(axis=-1), errors.shape[-1]).astype(float)


def tables(errors: Errors, design: Design) -> list[str]:
    after = {label: values[..., design.before :] for label, values in errors.items()}
    level = {label: MARGIN * values[:, 0].mean() for label, values in after.items()}
    scores = {label: _scores(after[label], level[label], level[REFERENCE]) for label in after}
    header = ["Kick", "Filter", *scores[REFERENCE]]
    plain, paired = [], []
    for index, kick in enumerate(KICKS):
        for label, own in scores.items():
            values = np.array([score[:, index] for score in own.values()])
            base = np.array([score[:, index] for score in scores[REFERENCE].values()])
            never = " / ".join(str(int(n)) for n in (values[-2:] == design.after).sum(axis=1))
            plain.append([kick, label, *(estimate(x, ".2f") for x in values), never])
            if label != REFERENCE:
                paired.append([kick, label, *(estimate(x, "+.2f") for x in values - base)])
    return [
        markdown(f"Recovery, over {design.seeds} seeds", [*header, "Not recovered"], plain),
        markdown(f"Paired differences from {REFERENCE}", header, paired),
    ]


def _scores(errors: Array, own_level: float, common_level: float) -> dict[str, Array]:
    return {
        "Peak error": errors.max(axis=-1),
        "Mean error": errors.mean(axis=-1),
        "Windows to own level": windows_to_recover(errors, own_level),
        "Windows to common level": windows_to_recover(errors, common_level),
    }


def save(errors: Errors, design: Design, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["filter", "seed", "kick", "windows_since_kick", "state_rmse"])
        for label, values in errors.items():
            for (seed, kick, window), error in np.ndenumerate(values):
                since = window - design.before
                writer.writerow([label, _FIRST_SEED + seed, KICKS[kick], since, error])
