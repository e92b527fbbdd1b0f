"""The local filters' errors on Lorenz-96, over several twins: the table in docs/local-filters.md.

Run `python examples/local_lorenz.py` from a clone. It takes about five minutes. The model has no
noise, and every variable is read at every step of 0.05, with error variance 1.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import nudgepf

START_VARIANCE = 0.001
LOST = 1.0  # an error above this is worse than that of the readings of x alone


class LogMagnitude:
    """A reading is ln |x| plus a standard normal error, where x is the sensor's value."""

    def terms(self, observed, reading, sensors):
        return 0.5 * (np.log(np.abs(observed)) - reading) ** 2 + 0.5 * math.log(2 * math.pi)

    def potential(self, observed, reading, sensors):
        return self.terms(observed, reading, sensors).sum(axis=1)


def log_magnitude(state: np.ndarray) -> np.ndarray:
    return np.log(np.abs(state))


@dataclass(frozen=True)
class Case:
    filter: str
    members: int
    radii: tuple[float, ...]
    inflations: tuple[float, ...]
    rotation: bool = True
    variables: int = 40
    logarithm: bool = False
    windows: int = 1500


CASES = [
    Case("letkf", 7, (14.6,), (1.04,), windows=4000),
    Case("letkf", 7, (14.6,), (1.04,), rotation=False, windows=4000),
    Case("letkf", 10, (14.6,), (1.04,), variables=4000, windows=400),
    Case("local-transport", 40, (16,), (1.02,), rotation=False, logarithm=True),
    Case("letkf", 40, (6, 10), (1.03, 1.06, 1.09), logarithm=True),
]


def twin_scores(case: Case, twin: int, **settings: Any) -> tuple[float, float]:
    """The error and the spread, as means over all but the first quarter of the windows."""
    model = nudgepf.create("model", "lorenz-96", variables=case.variables, noise=0)
    generator, calm = np.random.default_rng(twin), np.zeros((1, 400, case.variables))
    centre = model.advance(8 + generator.normal(size=(1, case.variables)), calm)
    scatter = generator.normal(size=(1 + case.members, case.variables))
    truth, start = np.split(centre + math.sqrt(START_VARIANCE) * scatter, [1])

    errors: dict[str, Any] = {"variance": 1.0}
    if case.logarithm and case.filter == "letkf":
        model.observe = log_magnitude  # a Gaussian filter needs the logarithm in the sensor
    elif case.logarithm:
        errors = {"likelihood": LogMagnitude()}
    method = nudgepf.create("filter", case.filter, rotation=case.rotation, **settings)
    run = nudgepf.Assimilation(model, method, size=case.members, start=start, seed=twin, **errors)
    squares = []
    for window in range(1, case.windows + 1):
        truth = model.advance(truth, calm[:, :1])
        exact = log_magnitude(truth[0]) if case.logarithm else truth[0]
        run.absorb(window * model.dt, exact + generator.normal(size=case.variables))
        state = run.ensemble.state
        squares.append([((state.mean(axis=0) - truth) ** 2).mean(), state.var(axis=0).mean()])
    return tuple(np.sqrt(squares[case.windows // 4 :]).mean(axis=0))


def scores(case: Case, twins: int, **settings: Any) -> np.ndarray:
    found = np.full((twins, 2), np.inf)
    for twin in range(twins):
        try:
            with np.errstate(all="ignore"):
                found[twin] = twin_scores(case, twin, **settings)
        except nudgepf.NudgepfError:
            continue  # it lost the truth, and then blew up
    return found


@click.command(help=__doc__)
@click.option("--twins", type=click.IntRange(min=1), default=5, show_default=True)
def main(twins: int) -> None:
    print("| Variables | Reading | Filter | Members | Radius | Inflation | Rotation ", end="")
    print("| Median error | Least, greatest | Median spread | Twins lost |\n" + "|---" * 11 + "|")
    for case in CASES:
        tried = {
            (radius, inflation): scores(case, twins, radius=radius, inflation=inflation)
            for radius, inflation in itertools.product(case.radii, case.inflations)
        }
        best = min(tried, key=lambda setting: np.median(tried[setting][:, 0]))
        errors, spreads = tried[best].T
        cells = [
            f"{case.variables:,}",
            r"ln \|x\|" if case.logarithm else "x",
            f"`{case.filter}`",
            case.members,
            *best,
            "yes" if case.rotation else "no",
            f"{np.median(errors):.3f}",
            f"{errors.min():.3f}, {errors.max():.3f}",
            f"{np.median(spreads):.3f}",
            f"{(errors > LOST).sum()} of {twins}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
