"""What a run stores of inputs, errors, quantiles and smoothing, against the exact answers."""

import csv
import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy.stats import norm

import nudgepf
from nudgepf import NudgepfError, NudgepfWarning
from nudgepf_workbench import readers
from nudgepf_workbench.storage import estimates
from support.commands import assert_same_results, finish, results, start, succeeds, summary

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore:Window ")]

MODEL = """
import numpy as np

import nudgepf


class Tank(nudgepf.Model):
    dt, state_size, noise_size, sensor_count = 1.0, 1, 1, 2
    input_names = ["rain"]
    state_names, state_units, sensor_units = ["level"], "m", "m"

    def advance(self, state, noise, time=0.0):
        for n in range(noise.shape[1]):
            state = 0.9 * state + self.inputs.at(time + n)["rain"] + 0.5 * noise[:, n]
        return state

    def observe(self, state):
        return np.repeat(state, 2, axis=1)

    def sample_prior(self, draws):
        return draws.normal(1)
"""
EXPERIMENT = """
model.name = "tank.py"
filter.name = "bootstrap"
ensemble = { size = 31, start_time = 2024-02-26 }
inputs = { file = "rain.csv", units = "mm" }
truth.file = "truth.csv"
forecast.windows = 2
output = { quantiles = [0.1, 0.9], smoothing_lag = 2 }

[observations]
file = "level.csv"
time_unit = "day"
columns = ["=weir", "mill"]
sd_columns = ["sd", "sd2"]
hold_out = ["mill"]
reject_beyond = 8
"""
DAYS = [str(day) for day in np.arange("2024-02-26", "2024-03-10", dtype="M8[D]")]
RAIN = [0.0, 1.0, 0.5, 0.0, 0.0, 2.0, 0.0, 0.3, 0.0, 0.0]
TRUTH = np.array([0.2, 1.3, 1.5, 1.4, 1.0, 3.0])
WEIR = np.array([0.4, 1.0, np.nan, 1.9, 50.0, 3.3])
MILL = np.array([0.1, np.nan, 1.2, 1.0, 0.7, 2.5])
SD = np.array([0.5, 1.0, 1.0, 0.4, 0.5, 0.8])
OUTLIER = 4


def write(name, header, *columns, first=1):
    rows = zip(DAYS[first:], *columns, strict=False)
    lines = [",".join(str(cell).replace("nan", "") for cell in row) for row in rows]
    Path(name).write_text("\n".join([header, *lines, ""]))


def write_files(days=6, rain=RAIN, sd=SD):
    Path("tank.py").write_text(MODEL)
    Path("e.toml").write_text(EXPERIMENT)
    write("level.csv", "date,=weir,mill,sd,sd2", WEIR[:days], MILL, sd, sd)
    write("truth.csv", "date,level", TRUTH)
    write("rain.csv", "date,rain", rain, first=0)


def run(settings=None, out="o", **options):
    return nudgepf.run("e.toml", settings, out=out, resume=True, **options)


def exact(window, seen):
    """The level's mean and variance in a window, given the readings of the first `seen`."""
    mean, loadings = [0.0], [np.eye(9)[0]]
    for step in range(8):
        mean.append(0.9 * mean[-1] + RAIN[step])
        loadings.append(0.9 * loadings[-1] + 0.5 * np.eye(9)[step + 1])
    mean, covariance = np.array(mean[1:]), np.array(loadings[1:]) @ np.array(loadings[1:]).T
    used = [row for row in range(min(seen, 6)) if row != OUTLIER and not np.isnan(WEIR[row])]
    total = covariance[np.ix_(used, used)] + np.diag(SD[used] ** 2)
    gain = np.linalg.solve(total, covariance[used, window - 1])
    variance = covariance[window - 1, window - 1] - gain @ covariance[used, window - 1]
    return mean[window - 1] + gain @ (WEIR[used] - mean[used]), variance


def root_mean_square(values):
    return np.sqrt(np.nanmean(np.square(values)))


def test_the_stored_estimates_are_the_exact_ones():
    write_files()
    figures, stored = run({"ensemble.size": 40_000}), results("o")
    # Over 10,000 particles count and the spread is under 1, so 0.04 is four standard errors.
    close = {"atol": 0.04, "rtol": 0}
    before, now, later = (np.array([exact(w, w + k) for w in range(1, 9)]).T for k in (-1, 0, 2))
    np.testing.assert_allclose(stored["smoothed_mean"][:, 0], later[0], **close)
    np.testing.assert_allclose(stored["smoothed_variance"][:, 0], later[1], **close)
    assert np.abs(later[0] - now[0]).max() > 0.15
    bands = now[0][:, None] + np.sqrt(now[1])[:, None] * norm.ppf([0.1, 0.9])
    np.testing.assert_allclose(stored["observed_quantile"][:, :, 0], bands, atol=0.07)
    assert np.argwhere(stored["rejected"].values).tolist() == [[OUTLIER, 0]]
    np.testing.assert_array_equal(stored["reading_variance"][:6, 0], SD**2)

    misses = np.column_stack([WEIR, MILL]) - before[0][:6, None]
    expected = {
        "forecast_rmse": root_mean_square(misses),
        "held_out_rmse": root_mean_square(MILL - now[0][:6]),
        "smoothed_rmse": np.abs(TRUTH - later[0][:6]).mean(),
        "rejected": 1,
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, abs=0.02)
    assert figures["smoothed_rmse"] == pytest.approx(stored["smoothed_rmse"][:6].mean())


def test_names_units_inputs_and_dates_are_stored():
    write_files()
    run()
    stored = results("o")
    assert stored["sensor_unit"].values.tolist() == ["m", "m"] and stored.state_unit == "m"
    assert (stored["state_name"].item(), stored["input_unit"].item()) == ("level", "mm")
    assert stored["input_value"].sel(input_name="rain").values.tolist() == RAIN[:9]
    assert stored["held_out"].values.tolist() == [0, 1]
    assert stored["date"].dt.strftime("%F").values.tolist() == DAYS[1:9]
    with Path("o/estimates.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["sensor"] for row in rows] == ["'=weir", "mill"] * 8
    assert [(r["date"], r["reading"], r["forecast"]) for r in rows[4::4]] == [
        ("2024-02-29", "", "false"),
        ("2024-03-02", "50.0", "false"),
        ("2024-03-04", "", "true"),
    ]
    for column, values in {
        "mean": stored["observed_mean"],
        "standard_deviation": np.sqrt(stored["observed_variance"]),
        "quantile_0.9": stored["observed_quantile"].sel(quantile=0.9),
    }.items():
        assert [float(row[column]) for row in rows] == values.values.ravel().tolist()


@pytest.mark.parametrize(("calendar", "third"), [("noleap", "03-01"), ("360_day", "02-29")])
def test_dates_are_in_the_readings_calendar_as_ncdump_needs_them(calendar, third):
    with netCDF4.Dataset("y.nc", "w") as file:
        file.createDimension("time", 3)
        time = file.createVariable("time", "f8", "time")
        time[:], time.units, time.calendar = [0, 1, 2], "days since 2024-02-27", calendar
        file.createVariable("y", "f8", "time")[:] = [0.1, 0.2, 0.3]
    settings = {"observations.file": "y.nc", "observations.time_unit": "day"}
    nudgepf.run("linear-sde-paper", settings | {"filter.name": "etkf"}, out="o")
    with netCDF4.Dataset("o/results.nc") as file:
        date = file["date"]
        assert date.units.startswith("seconds since")  # ncdump knows no shorter unit
        assert netCDF4.num2date(date[2], date.units, date.calendar).strftime("%m-%d") == third
    assert Path("o/estimates.csv").read_text().splitlines()[3].startswith(f"2024-{third},")


@pytest.mark.parametrize("name", ["bootstrap", "etkf"])
def test_day_by_day_with_revised_weather_it_ends_as_one_run(name):
    for days in range(1, 7):
        write_files(days, rain=[*RAIN[:days], *[9.0] * 2])
        run({"filter.name": name})
    write_files()
    run({"filter.name": name})
    run({"filter.name": name}, out="unbroken")
    assert_same_results("o", "unbroken")
    assert Path("o/estimates.csv").read_text() == Path("unbroken/estimates.csv").read_text()


def test_the_smoothers_past_moves_between_rank_counts():
    write_files(3)
    run()
    write_files(4)
    code, output = finish(start("run", "e.toml", "--out", "o", "--resume", ranks=2))
    assert code == 0 and output.count("4 rows") == 1, output
    write_files()
    run()
    run(out="unbroken")
    assert_same_results("o", "unbroken")


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({"rain": [0, 1, 0.6, *RAIN[3:]]}, {}, "'rain' at time 2 was 0.5 and is now 0.6"),
        ({"sd": SD + np.eye(6)[1]}, {}, r"variance of =weir at time 2 \(window 2\) was 1.0"),
        ({}, {"output.smoothing_lag": 1}, "smoothing_lag was 2 and is now 1"),
        ({}, {"output.quantiles": [0.5]}, "quantiles was"),
    ],
)
def test_a_changed_past_is_refused(files, settings, message):
    write_files(3)
    run()
    write_files(**files)
    with pytest.raises(NudgepfError, match=message):
        run(settings)


def test_with_linear_inputs_the_next_row_is_past_once_a_step_has_leant_on_it():
    def resume(days, rain):
        write_files(days)
        Path("rain.csv").write_text("date,rain\n" + "".join(f"{DAYS[d]},{r}\n" for d, r in rain))
        run({"inputs.interpolation": "linear"})

    resume(3, [(0, 0), (2, 1), (10, 2)])
    resume(4, [(0, 0), (2, 1), (10, 3)])
    with pytest.raises(NudgepfError, match=r"'rain' at time 3 was 1.25 and is now 1.125"):
        resume(5, [(0, 0), (2, 1), (10, 2)])


def test_a_model_in_one_file_is_known_by_its_answers_and_not_by_its_path():
    write_files(3)
    run()
    write_files()
    Path("moved.py").write_text(f"# tidied\n{MODEL}")
    Path("tank.py").write_text(MODEL.replace("0.5 *", "0.6 *"))
    with pytest.raises(NudgepfError, match="the model has changed"):
        run()
    assert run({"model.name": "moved.py"})["windows"] == 6


def test_a_changed_likelihood_in_that_file_is_noticed():
    own = """
class Laplace:
    def potential(self, observed, reading, sensors):
        return (np.abs(observed - reading) + np.log(2)).sum(axis=1)
"""
    write_files(3)
    Path("e.toml").write_text(
        EXPERIMENT.split("sd_columns")[0] + '[likelihood]\nname = "tank.py:Laplace"\n'
    )
    Path("tank.py").write_text(MODEL + own)
    run()
    assert run() == summary("o") and results("o")["observation_variance"].isnull().all()
    Path("tank.py").write_text(MODEL + own.replace("np.abs", "2 * np.abs"))
    with pytest.raises(NudgepfError, match="its likelihood now gives"):
        run()


def test_an_edited_table_is_left_alone_and_too_long_a_one_is_left_out(monkeypatch):
    write_files(3)
    run()
    Path("o/estimates.csv").write_text("mine")
    write_files()
    with pytest.warns(NudgepfWarning, match="has been edited"):
        run()
    assert Path("o/estimates.csv").read_text() == "mine"
    monkeypatch.setattr(estimates, "MOST_ROWS", 15)
    assert "There is no estimates.csv" in succeeds("run", "e.toml", "--out", "long")


def test_a_comparison_reads_each_file_once_and_takes_one_file_models(monkeypatch):
    write_files()
    Path("leaky.py").write_text(MODEL.replace("0.9", "0.1"))
    read, names = readers.read_series, []

    def read_series(path, *arguments, **options):
        names.append(path.name)
        return read(path, *arguments, **options)

    monkeypatch.setattr(readers, "read_series", read_series)
    rows = nudgepf.compare("e.toml", "etkf,etkf:model.name=leaky.py:Tank", seeds=2, out="c")
    assert names.count("level.csv") == names.count("truth.csv") == 1
    sound, leaky = rows
    assert sound["smoothed_rmse"] < leaky["smoothed_rmse"]
    runs = [summary(f"c/etkf/seed-{seed}") for seed in (0, 1)]
    for name in ("forecast_rmse", "forecast_crps", "held_out_rmse", "smoothed_rmse"):
        assert sound[name] == pytest.approx(np.mean([each[name] for each in runs]))
    assert json.loads(Path("c/comparison.json").read_text())["rows"][0]["flags"] == ["rejected"]


def test_a_local_filters_evidence_is_nowhere():
    short = "--set", "twin.windows=2", "--set", "model.cells=20", "--set", "ensemble.size=10"
    output = succeeds("compare", "sks-demo", "--filters", "letkf", "--out", "c", *short)
    assert "forecast" in output and "evidence" not in output.split("\n\n")[0]
    (folder,) = Path("c/letkf").iterdir()
    assert summary(folder)["log_evidence"] is None and results(folder).log_evidence.isnull().all()
