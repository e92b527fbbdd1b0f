"""local-guided against a tuned letkf on long SKS domains: the table in docs/large-domains.md.

Run `python examples/large_domains.py`. It takes about a quarter of an hour, and prints a Markdown
table. `--problem` chooses a part of it. letkf is tuned on the very twins that score it, which
favours it; local-guided always has its defaults.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import click
import numpy as np

import nudgepf

Settings = dict[str, Any]

RADII = 2.5, 3.75, 5.5, 8, 12, 18  # in sensor spacings
INFLATIONS = 1.01, 1.02, 1.04, 1.08


class Problem(NamedTuple):
    settings: Settings
    sizes: tuple[int, ...]
    """local-guided's ensembles."""
    baseline: bool = True


PROBLEMS = {
    "standard": Problem({}, (20, 10)),
    "sharp": Problem({"observations.variance": 0.01}, (20, 10)),
    "sparse": Problem({"model.sensors": 50}, (90, 20)),
    "slow": Problem({"twin.steps": 15, "twin.windows": 60}, (20,)),
    "standard-100": Problem(
        {"model.cells": 10_000, "model.length": 400, "model.sensors": 1000}, (20,), False
    ),
}
PROBLEMS["sharp-100"] = Problem(
    PROBLEMS["standard-100"].settings | PROBLEMS["sharp"].settings, (20,), False
)


def scores(settings: Settings, twins: int) -> nudgepf.Array:
    """The error and the spread on each twin."""
    settings = {"twin.windows": 120, "output.snapshots": []} | settings
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        runs = [nudgepf.run("sks-long", settings | {"seed": 11 + twin}) for twin in range(twins)]
    return np.array([[run["state_rmse"], run["spread"]] for run in runs])


def tuned_letkf(settings: Settings, twins: int) -> tuple[str, nudgepf.Array]:
    """From the middle radius go each way for as long as the error falls; then raise inflation."""
    spacing = 40 / settings.get("model.sensors", 100)
    radii = [round(spacing * radius, 2) for radius in RADII]
    settings = settings | {"filter.name": "letkf", "ensemble.size": 90}
    settings |= {"filter.radius": radii[3], "filter.inflation": 1.0}
    best = scores(settings, twins)
    for key, values in ("radius", radii[4:]), ("radius", radii[2::-1]), ("inflation", INFLATIONS):
        for value in values:
            found = scores(settings | {f"filter.{key}": value}, twins)
            if found[:, 0].mean() >= best[:, 0].mean():
                break
            best, settings[f"filter.{key}"] = found, value
    tuning = f"radius {settings['filter.radius']:g}, inflation {settings['filter.inflation']:g}"
    return f"`letkf`, {tuning}", best


def with_error(values: nudgepf.Array) -> str:
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def rows(problem: Problem, twins: int) -> Iterator[list[str]]:
    def row(name: str, size: int, found: nudgepf.Array, ratio: str) -> list[str]:
        return [name, str(size), with_error(found[:, 0]), f"{found[:, 1].mean():.3f}", ratio]

    if problem.baseline:
        name, baseline = tuned_letkf(problem.settings, twins)
        yield row(name, 90, baseline, "")
    for size in problem.sizes:
        found = scores(problem.settings | {"ensemble.size": size}, twins)
        ratio = with_error(found[:, 0] / baseline[:, 0]) if problem.baseline else ""
        yield row("`local-guided`", size, found, ratio)


@click.command(help=__doc__)
@click.option("--problem", "problems", multiple=True, type=click.Choice(list(PROBLEMS)))
@click.option("--twins", default=4, type=click.IntRange(2), show_default=True)
def main(problems: Sequence[str], twins: int) -> None:
    print("| Problem | Filter | Particles | Error | Spread | Against `letkf` |")
    print("|---|---" + "|--:" * 4 + "|")
    for name in problems or PROBLEMS:
        for number, cells in enumerate(rows(PROBLEMS[name], twins)):
            print("|", " | ".join(["" if number else name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
