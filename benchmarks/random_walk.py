"""Bootstrap on a scalar random walk, against the package `particles` in its own environment.

Both resample systematically when the ESS is under a half, and both give the mean, the variance
and the evidence of every window. nudgepf also makes its usual forecast diagnostics.
"""

import json
import sys
import time

import numpy as np

from benchmarks.harness import ROOT, Row, run_together, show

WINDOWS = 40


def _readings() -> np.ndarray:
    generator = np.random.default_rng(0)
    return generator.normal(size=WINDOWS).cumsum() + generator.normal(size=WINDOWS)


def _ours(size: int) -> float:
    import nudgepf

    model = nudgepf.create("model", "linear-sde", drift=0, dt=1, prior_variance=0)
    run = nudgepf.Assimilation(model, "bootstrap", size=size, variance=1.0)
    for analysis in run.iterate(range(1, WINDOWS + 1), _readings()):
        log_evidence = analysis.log_evidence
    return log_evidence


def _theirs(size: int) -> float:
    import particles
    from particles import collectors, distributions, state_space_models

    class Walk(state_space_models.StateSpaceModel):
        def PX0(self):
            return distributions.Normal()

        def PX(self, t, xp):
            return distributions.Normal(loc=xp)

        def PY(self, t, xp, x):
            return distributions.Normal(loc=x)

    bootstrap = state_space_models.Bootstrap(ssm=Walk(), data=_readings())
    run = particles.SMC(fk=bootstrap, N=size, collect=[collectors.Moments()])
    run.run()
    return run.logLt


def _time_in_this_process(who: str, size: int) -> None:
    run = _ours if who == "ours" else _theirs
    run(1000)  # imports, and compiles what `particles` compiles
    times = []
    for _ in range(3):
        began = time.perf_counter()
        log_evidence = run(size)
        times.append(time.perf_counter() - began)
    print(json.dumps([min(times) / WINDOWS, log_evidence]))


def measure() -> list[Row]:
    rows = []
    pythons = {"ours": sys.executable, "theirs": ROOT / ".venv-particles/bin/python"}
    for size in (10**5, 10**6):
        (ours, our_evidence), (theirs, their_evidence) = (
            run_together([python, "-m", "benchmarks.random_walk", who, str(size)])[0]
            for who, python in pythons.items()
        )
        assert abs(our_evidence - their_evidence) < 0.5, "the two solved different problems"
        title = f"Bootstrap on a random walk against `particles`, {size:,} particles"
        detail = f"{1e3 * ours:.1f} against {1e3 * theirs:.1f} ms a window"
        rows.append(Row(title, theirs / ours, "×", 1, 2, detail))
    return rows


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _time_in_this_process(sys.argv[1], int(sys.argv[2]))
    else:
        show(measure())
