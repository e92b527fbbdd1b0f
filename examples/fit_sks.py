"""Learning β, the noise and the error variance of the sks-standard case, with 90 particles.

    python examples/fit_sks.py [RUNS [FILTER [SEED]]]

The readings were made with β = 1.1, noise 2.5 and variance 2.5. The first guesses are far off.
"""

import sys
from pathlib import Path

import nudgepf

CASE = Path(__file__).parents[1] / "tests/data/sks-standard/experiment.toml"
TRUTHS = 1.1, 2.5, 2.5
UNKNOWNS = {
    "model.beta": {"lower": 0.5, "upper": 1.5, "start": 0.8},
    "model.noise": {"lower": 0.5, "upper": 10, "scale": "log", "start": 1},
    "observations.variance": {"lower": 0.5, "upper": 10, "scale": "log", "start": 6},
}

if __name__ == "__main__":
    runs, method, seed = [*sys.argv[1:], *["300", "guided", "1"][len(sys.argv) - 1 :]]
    fit = {"runs": int(runs), "unknowns": UNKNOWNS}
    result = nudgepf.fit(CASE, {"filter.name": method, "seed": int(seed), "fit": fit})
    print(f"{result['runs']} runs of {method}; the log evidence varies by {result['noise']:.1f}")
    for (name, found), truth in zip(result["estimates"].items(), TRUTHS, strict=True):
        print(
            f"  {name:<22} {found['value']:.4f}  {100 * (found['value'] / truth - 1):+5.1f} %  "
            f"95 % interval {found['lower']:.3f} to {found['upper']:.3f}"
        )
