"""[inputs], [likelihood] and the kinds of Gaussian error, from an experiment's files."""

from pathlib import Path

import numpy as np
import pytest

import nudgepf
from nudgepf import NudgepfError
from support.commands import fails

DAYS = [f"2024-03-{day:02d}" for day in range(1, 13)]
STILL = {"name": "linear-sde", "drift": 0.0, "diffusion": 0.0, "dt": 1.0, "prior_variance": 0.0}


def table(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return name


def totals(rain=None, **settings):
    """A store that only adds up the rain, which is the day of the month."""
    rain = rain or [(date, day) for day, date in enumerate(DAYS, start=1)]
    flow = table("flow.csv", "date,flow", [(date, 0) for date in DAYS[:10]])
    experiment = {
        "model": STILL | {"input_matrix": 1.0},
        "inputs": {"file": table("rain.csv", "date,rain", rain)},
        "observations": {"file": flow, "time_unit": "day", "variance": 1e6},
        "ensemble": {"size": 2},
        "filter": {"name": "etkf"},
    }
    means = []
    nudgepf.run(experiment, settings, on_window=lambda analysis: means.append(analysis.mean[0]))
    return means


def test_inputs_keep_the_clock_of_the_readings_wherever_it_starts(here):
    assert totals()[:4] == [0, 1, 3, 6]
    assert totals(**{"observations.from_time": "2024-03-08"}) == [0, 8, 17]
    assert totals(**{"forecast.windows": 3})[-1] == sum(range(13))
    halves = {"model.dt": 0.5, "inputs.interpolation": "linear"}
    assert totals(**halves)[1] == pytest.approx((1 + 1.5) / 2)


@pytest.mark.parametrize(
    ("rain", "settings", "advice"),
    [
        (None, {"forecast.windows": 4}, "ends at 2024-03-12.*2024-03-13.*forecast.windows"),
        ([(date, 1) for date in DAYS[1:]], {}, "begins at 2024-03-02"),
        ([(date, "" if date[-1] == "5" else 1) for date in DAYS], {}, "rain.csv, row 6.*missing"),
        ([(date, 1) for date in DAYS if date[-1] != "5"], {}, "gap.*inputs.max_gap = 2"),
        (None, {"model.input_matrix": [[1.0, 2.0]]}, "has 2 columns"),
        (None, {"model.name": "lorenz-63", "model.sensors": [0]}, "takes no inputs"),
    ],
)
def test_inputs_that_do_not_fit_are_refused_before_any_filtering(here, rain, settings, advice):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(NudgepfError, match=advice):
        patch.delattr(nudgepf.Assimilation, "assimilate")
        totals(rain, **settings)


def test_a_gap_may_be_bridged_and_one_past_the_end_does_not_matter(here):
    rain = [(date, "" if date == DAYS[-1] else date[-2:]) for date in DAYS if date[-1] != "2"]
    assert totals(rain, **{"inputs.max_gap": 2})[:4] == [0, 1, 2, 5]


def one_sensor(rows, header="time,level", **observations):
    return {
        "model": STILL | {"diffusion": 1.0, "prior_mean": 10.0, "prior_variance": 1.0},
        "observations": {"file": table("level.csv", header, rows), **observations},
        "filter": {"name": "etkf"},
    }


@pytest.mark.parametrize(
    ("errors", "variances"),
    [
        ({"sd_columns": "sigma"}, [0.25, 1, 4.0]),
        ({"relative_sd": 0.1, "columns": "level"}, [1.0, 1, 1.44]),
        ({"relative_sd": 0.1, "columns": "level", "variance": 2.0}, [3.0, 1, 3.44]),
        ({"relative_sd": 0.1, "sd_columns": "sigma"}, [1.25, 1, 5.44]),
    ],
)
def test_each_reading_gets_its_own_variance(here, errors, variances):
    experiment = one_sensor([(1, 10, 0.5), (2, "", ""), (3, 12, 2)], "time,level,sigma", **errors)
    settings = dict(experiment["model"])
    model = nudgepf.create("model", settings.pop("name"), **settings)
    run = nudgepf.Assimilation(model, "etkf", size=90, variance=1.0)
    *_, expected = map(run.absorb, [1, 2, 3], [10, np.nan, 12], variances)
    assert nudgepf.run(experiment)["log_evidence"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
def test_an_outlier_does_not_widen_its_own_relative_error(here):
    rows = [(1, 10), (2, 9999), (3, 11)]
    assert nudgepf.run(one_sensor(rows, relative_sd=0.3, reject_beyond=5))["rejected"] == 1


COUNTS = {"likelihood.name": "poisson", "filter.name": "bootstrap"}


@pytest.mark.parametrize(
    ("observations", "settings", "advice"),
    [
        ({}, {}, "observations.variance is missing"),
        ({"variance": "sigma"}, {}, 'sd_columns = ."sigma"'),
        ({"variance": 1.0, "sd_columns": ["a"]}, {}, "Remove one"),
        ({"variance": 1.0}, COUNTS, "takes their place"),
        ({"reject_beyond": 3}, COUNTS, "reject_beyond is for Gaussian"),
        ({}, COUNTS, "level.csv, row 4.*is 2.5.*whole number"),
        ({"relative_sd": 0.1}, {}, "row 3.*no error at all"),
        ({"variance": 1.0, "hold_out": ["levl"]}, {}, "Did you mean 'level'"),
        ({"variance": 1.0, "units": ["m", "s"]}, {}, "observations.units has 2"),
        ({}, {"likelihood.name": "student-t", "likelihood.scale": 1}, "bootstrap, temper-jitter"),
    ],
)
def test_errors_that_make_no_sense_are_refused(here, observations, settings, advice):
    with pytest.raises(NudgepfError, match=advice):
        nudgepf.run(one_sensor([(1, 3), (2, 0), (3, 2.5)], **observations), settings)


def twin_readings(**sections):
    model = STILL | {"drift": [0.0, 0.0], "prior_mean": 5.0}
    experiment = {"model": model, "twin": {"windows": 2000}, "filter": {"name": "bootstrap"}}
    nudgepf.simulate(experiment | sections, out="data")
    return np.loadtxt("data/observations.csv", delimiter=",", skiprows=1)[:, 1:]


@pytest.mark.parametrize(
    ("sections", "covariance"),
    [
        ({"observations": {"variance": [[4.0, 3.0], [3.0, 5.0]]}}, [[4, 3], [3, 5]]),
        ({"observations": {"variance": 1.0, "relative_sd": 0.4}}, [[5, 0], [0, 5]]),
        ({"likelihood": {"name": "poisson"}}, [[5, 0], [0, 5]]),
    ],
)
def test_a_twin_draws_the_errors_that_it_describes(here, sections, covariance):
    found = np.cov(twin_readings(**sections).T)
    assert found == pytest.approx(np.array(covariance), abs=4 * 5 * np.sqrt(2.2 / 2000))


@pytest.mark.parametrize(
    ("preset", "setting"),
    [
        ("sks-demo", "twin.windows=1000000000"),
        ("sks-demo", "twin.steps=1000000000"),
        ("sks-demo", "model.cells=100000000"),
        ("sks-demo", "ensemble.size=1000000000"),
        ("nile", "forecast.windows=1000000000"),
        ("nile", "model.dt=1e-12"),
        ("lorenz-96", "model.variables=100000000"),
        ("lorenz-63-noisy", "model.dt=1e-12"),
    ],
)
def test_an_absurd_size_is_refused_by_its_key(here, preset, setting):
    assert setting.partition("=")[0] in fails("run", preset, "--set", setting)
