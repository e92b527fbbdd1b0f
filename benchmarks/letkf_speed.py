"""letkf on Lorenz-96, against the package `dapper` in its own environment.

Both take the same twin, members, taper, inflation and rotation, and both work out their usual
statistics of every forecast and analysis. Set-up, which is quadratic in `dapper`, is left out.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.harness import ROOT, Row, run_together, show

CASES = {40: (7, 1000), 4000: (10, 10)}  # variables: members, windows
RADIUS, INFLATION, DT = 14.6, 1.04, 0.05
ROUNDS = 2


def _write_twin(variables: int, file: Path) -> None:
    import nudgepf

    members, windows = CASES[variables]
    model = nudgepf.create("model", "lorenz-96", variables=variables, noise=0)
    generator, calm = np.random.default_rng(0), np.zeros((1, 200, variables))
    truth = [model.advance(8 + generator.normal(size=(1, variables)), calm)]
    for _ in range(windows):
        truth.append(model.advance(truth[-1], calm[:, :1]))
    states = np.vstack(truth)
    start = states[0] + 0.25 * generator.normal(size=(members, variables))
    readings = states[1:] + generator.normal(size=(windows, variables))
    np.savez(file, truth=states, start=start, readings=readings)


def _ours(truth: np.ndarray, start: np.ndarray, readings: np.ndarray):
    import nudgepf

    model = nudgepf.create("model", "lorenz-96", variables=truth.shape[1], noise=0)
    letkf = nudgepf.create("filter", "letkf", radius=RADIUS, inflation=INFLATION, rotation=True)
    options = {"size": len(start), "variance": 1.0, "start": start, "registry": nudgepf.Registry()}

    def run() -> float:
        filtering = nudgepf.Assimilation(model, letkf, **options)
        analyses = filtering.iterate(DT * np.arange(1, len(truth)), readings)
        errors = np.array([analysis.mean for analysis in analyses]) - truth[1:]
        return float(np.sqrt((errors**2).mean(axis=1)).mean())

    return run


def _theirs(truth: np.ndarray, start: np.ndarray, readings: np.ndarray):
    import dapper.mods as modelling
    from dapper import da_methods
    from dapper.mods import Lorenz96
    from dapper.tools import localization, progressbar

    progressbar.disable_progbar = True
    size = truth.shape[1]
    sensors = modelling.partial_Id_Obs(size, np.arange(size))
    # It analyses two entries at a time, as in its own Lorenz-96 set-up.
    sensors |= {"noise": 1, "localizer": localization.nd_Id_localization((size,), (2,))}
    twin = modelling.HiddenMarkovModel(
        {"M": size, "model": Lorenz96.step, "noise": 0},
        sensors,
        modelling.Chronology(DT, dko=1, Ko=len(readings) - 1, BurnIn=0),
        modelling.RV(M=size, func=lambda _: start.copy()),
    )

    def run() -> float:
        letkf = da_methods.LETKF(N=len(start), loc_rad=RADIUS / 3.64, infl=INFLATION, rot=True)
        letkf.assimilate(twin, truth, readings, liveplots=False)
        return float(letkf.stats.err.rms.a.mean())

    return run


def _time_in_this_process(who: str, file: str) -> None:
    warnings.simplefilter("ignore")
    twin = dict(np.load(file))
    run = (_ours if who == "ours" else _theirs)(**twin)
    times = []
    for _ in range(2):  # the first pays for the set-up
        began = time.process_time()
        error = run()
        times.append(time.process_time() - began)
    print(json.dumps([min(times) / len(twin["readings"]), error]))


def measure() -> list[Row]:
    rows = []
    pythons = sys.executable, ROOT / ".venv-dapper/bin/python"
    for variables in CASES:
        with tempfile.TemporaryDirectory() as folder:
            _write_twin(variables, file := Path(folder, "twin.npz"))
            rounds = [
                [
                    run_together([python, "-m", "benchmarks.letkf_speed", who, file])[0]
                    for who, python in zip(("ours", "theirs"), pythons, strict=True)
                ]
                for _ in range(ROUNDS)
            ]
        (ours, our_error), (theirs, their_error) = np.min(rounds, axis=0)
        assert abs(our_error / their_error - 1) < 0.2, "the two solved different problems"
        title = f"letkf on Lorenz-96 against `dapper`, {variables:,} variables"
        detail = (
            f"{1e3 * ours:.2f} against {1e3 * theirs:.2f} ms a window; "
            f"errors {our_error:.3f} and {their_error:.3f}"
        )
        rows.append(Row(title, theirs / ours, "×", 8, 30, detail))
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _time_in_this_process(*sys.argv[1:])
    else:
        show(measure())
