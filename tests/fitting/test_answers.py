"""Whole fits, against the Kalman filter's likelihood."""

import json
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import nudgepf
from support.commands import succeeds
from support.fits import FLOWS, NILE_UNKNOWNS, column, exact_fit, kinds, nile_likelihood
from support.kalman import kalman

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("guesses", [(1.5, 9e4), (190, 1100)])
def test_the_nile_from_poor_first_guesses(guesses):
    best, top, errors = exact_fit(nile_likelihood, [38, 15000])
    assert best == pytest.approx([1469**0.5, 15099], rel=0.03)
    settings = {"fit.unknowns": NILE_UNKNOWNS, "ensemble.size": 1000, "fit.runs": 110}
    result = nudgepf.fit(
        "nile", settings | dict(zip(NILE_UNKNOWNS, guesses, strict=True)), processes=1
    )
    assert top - nile_likelihood(*column(result, "value")) < 0.05
    assert column(result, "standard_error") == pytest.approx(errors, rel=0.25)
    assert result["log_evidence"] == pytest.approx(top, abs=0.2)
    assert (result["converged"], result["warnings"]) == (True, [])


def test_entries_of_matrices_with_a_twin_held_apart():
    model = {
        "drift": [[0.5, -0.8], [0.3, 0.6]],
        "diffusion": [[0.9, 0.0], [0.2, 0.6]],
        "dt": 0.5,
        "prior_mean": [0.0, 0.0],
        "prior_variance": [[0.5, 0.0], [0.0, 0.5]],
    }
    unknowns = {
        "model.drift[0][1]": {"lower": -4, "upper": 3, "start": 2},
        "observations.variance.1": {"lower": 0.02, "upper": 20, "scale": "log", "start": 10},
    }
    experiment = {
        "model": {"name": "linear-sde", **model},
        "observations": {"variance": [0.4, 0.8]},
        "twin": {"windows": 40},
        "ensemble": {"size": 1000},
        "filter": {"name": "bootstrap"},
        "fit": {"unknowns": unknowns},
    }
    result = nudgepf.fit(experiment, out="fit", processes=1)
    nudgepf.simulate(experiment, out="twin")
    assert (
        Path("fit/twin/observations.csv").read_text() == Path("twin/observations.csv").read_text()
    )
    times, *readings = np.loadtxt("twin/observations.csv", delimiter=",", skiprows=1).T

    def likelihood(coupling, variance):
        changed = model | {"drift": [[0.5, coupling], [0.3, 0.6]]}
        return kalman(changed, times, np.transpose(readings), [0.4, variance])[2][-1]

    _, top, errors = exact_fit(likelihood, [-0.8, 0.8])
    values = column(result, "value")
    assert top - likelihood(*values) < 0.2
    assert column(result, "standard_error") == pytest.approx(errors, rel=0.25)

    fitted = tomllib.loads(Path("fit/fitted.toml").read_text())
    assert fitted["model"]["drift"] == [[0.5, values[0]], [0.3, 0.6]]
    assert fitted["observations"]["variance"] == [0.4, values[1]]
    Path("fit").rename("moved")
    again = nudgepf.run("moved/fitted.toml", {"ensemble.size": 10_000})
    assert again["log_evidence"] == pytest.approx(top, abs=0.5)


def test_pmmh_matches_quadrature_and_arviz_agrees():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    np.savetxt("early.csv", np.column_stack([np.arange(1872, 1892), FLOWS[:20]]), delimiter=",")
    prior = {"name": "log-normal", "median": 25, "sigma": 0.6}
    settings = {
        "fit": {"name": "pmmh", "warmup": 50, "draws": 300, "unknowns": NILE_UNKNOWNS},
        "fit.unknowns.model.diffusion.prior": prior,
        "observations.file": "early.csv",
        "ensemble.size": 100,
    }
    result = nudgepf.fit("nile", settings, out="fit", processes=1)
    grid = np.meshgrid(np.geomspace(1, 200, 80), np.geomspace(1e3, 1e5, 80))
    weights = np.exp(nile_likelihood(*grid, years=20) - 0.5 * (np.log(grid[0] / 25) / 0.6) ** 2)
    chains = arviz.from_netcdf("fit/chains.nc")
    for (name, found), values in zip(result["estimates"].items(), grid, strict=True):
        mean = np.average(values, weights=weights)
        deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert abs(found["value"] - mean) < 4 * found["monte_carlo_error"] < 0.3 * deviation
        assert found["standard_error"] == pytest.approx(deviation, rel=0.2)
        assert chains.posterior[name].shape == (4, 300)
        assert found["r_hat"] == pytest.approx(float(arviz.rhat(chains)[name]))
        assert found["ess"] == pytest.approx(float(arviz.ess(chains)[name]), rel=0.05)
    assert json.loads(Path("fit/fit.json").read_text()) == result

    succeeds("report", "fit", "--formats", "")
    page = Path("fit/report/index.html").read_text()
    assert all(word in page for word in ("The posterior", "The chains", "R-hat"))


def test_a_local_filter_goes_by_the_forecast_score():
    experiment = {
        "model": {"name": "lorenz-96", "variables": 12},
        "observations": {"variance": 1.0},
        "twin": {"windows": 25, "steps": 2},
        "ensemble": {"size": 8},
        "filter": {"name": "letkf", "radius": 3.0, "inflation": 2.9},
        "fit": {"runs": 60, "unknowns": {"filter.inflation": {"lower": 1, "upper": 3}}},
    }
    with warnings.catch_warnings(action="ignore", category=nudgepf.NudgepfWarning):
        result = nudgepf.fit(experiment, out="fit", processes=1)
        before, after = (nudgepf.run(e)["forecast_crps"] for e in (experiment, "fit/fitted.toml"))
    (found,) = result["estimates"].values()
    assert result["score"] == "forecast_crps"
    assert found["standard_error"] is found["lower"] is found["upper"] is None
    assert "noisy" not in kinds(result)
    assert after < 0.9 * before
    assert result["forecast_crps"] == pytest.approx(after, rel=0.15)
    with pytest.raises(nudgepf.NudgepfError, match="needs the evidence"):
        nudgepf.fit(experiment, {"fit.name": "pmmh"})
