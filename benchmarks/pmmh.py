"""PMMH on the Nile, against that of the package `particles` in its own environment.

Both run one process, with 200 particles, a bootstrap filter that resamples systematically when the
ESS is under a half, the same flat priors on the logs, and their own adaptive proposals. Each
makes four chains of the same length. `particles` starts at the mode, so that it loses nothing on
the way there; nudgepf's time includes its climb from a poor guess. One routine measures both.
"""

import json
import sys
import time

import numpy as np

from benchmarks.harness import ROOT, Row, run_together, show

SIZE, CHAINS, WARMUP, DRAWS = 200, 4, 300, 1000
BOUNDS = {"model.diffusion": (1, 200), "observations.variance": (1e3, 1e5)}
NILE = ROOT / "plugins/models/linear-sde/src/nudgepf_linear_sde/presets/nile.csv"


def _ours() -> tuple[float, np.ndarray]:
    import tempfile
    from pathlib import Path

    import nudgepf
    from nudgepf_workbench.fitting.stored import StoredFit

    unknowns = {key: {"lower": a, "upper": b, "scale": "log"} for key, (a, b) in BOUNDS.items()}
    settings = {
        "fit": {"name": "pmmh", "chains": CHAINS, "warmup": WARMUP, "draws": DRAWS},
        "fit.unknowns": unknowns,
        "ensemble.size": SIZE,
        "model.diffusion": 3.0,
        "observations.variance": 5e4,
    }
    with tempfile.TemporaryDirectory() as out:
        fit, began = nudgepf.fit, time.process_time()
        fit("nile", settings, out=out, processes=1)
        return time.process_time() - began, np.log(StoredFit(Path(out)).chains())


def _theirs() -> tuple[float, np.ndarray]:
    from particles import distributions, mcmc, state_space_models

    class Nile(state_space_models.StateSpaceModel):
        def PX0(self):
            return distributions.Normal(1120.0, np.sqrt(15099.0 + np.exp(2 * self.diffusion)))

        def PX(self, t, xp):
            return distributions.Normal(xp, np.exp(self.diffusion))

        def PY(self, t, xp, x):
            return distributions.Normal(x, np.exp(self.variance / 2))

    names = [key.partition(".")[2] for key in BOUNDS]
    laws = (distributions.Uniform(*np.log(bounds)) for bounds in BOUNDS.values())
    prior = distributions.StructDist(dict(zip(names, laws, strict=True)))
    mode = np.array([(np.log(38.3), np.log(15099.0))], dtype=prior.dtype)
    flows = np.loadtxt(NILE, delimiter=",", skiprows=2)[:, 1]

    def chain(steps: int) -> np.ndarray:
        sampler = mcmc.PMMH(
            ssm_cls=Nile, prior=prior, data=flows, Nx=SIZE, niter=steps, theta0=mode
        )
        sampler.run()
        return np.column_stack([sampler.chain.theta[name] for name in names])

    np.random.seed(1)
    chain(3)  # compiles what `particles` compiles
    began = time.process_time()
    chains = np.array([chain(WARMUP + DRAWS)[WARMUP:] for _ in range(CHAINS)])
    return time.process_time() - began, chains


def measure() -> list[Row]:
    from nudgepf_estimators.diagnostics import bulk_size

    pythons = {"ours": sys.executable, "theirs": ROOT / ".venv-particles/bin/python"}
    rates, means, details = [], [], []
    for who, python in pythons.items():
        ((seconds, chains),) = run_together([python, "-m", "benchmarks.pmmh", who])
        size = min(bulk_size(draws.T) for draws in np.array(chains).T)
        rates.append(size / seconds)
        means.append(np.mean(chains, axis=(0, 1)))
        details.append(f"{size:.0f} in {seconds:.0f} s")
    assert np.allclose(*means, atol=0.15), "the two found different posteriors"
    title = "`pmmh` on the Nile against `particles`: effective samples a second"
    return [Row(title, rates[0] / rates[1], "×", 1.5, 5, " against ".join(details))]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        seconds, chains = _ours() if sys.argv[1] == "ours" else _theirs()
        print(json.dumps([seconds, chains.tolist()]))
    else:
        show(measure())
