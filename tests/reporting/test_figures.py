"""The figures show what the results hold, for every shape of run."""

import tracemalloc
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.dates import num2date

from nudgepf_workbench.readers.model_time import to_dates
from nudgepf_workbench.reporting.calibration import rank_shares
from nudgepf_workbench.reporting.plane import _triangulate
from nudgepf_workbench.reporting.thinning import block_means, by_weight
from support import reports
from support.commands import results
from support.reports import figures, legend, line, titles

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def drawn(twin):
    return figures(twin, windows=[4, 7, 15], sensors=["y3"])


def test_a_twin_has_every_kind_of_figure(drawn):
    expected = (
        "sensor-3 ensemble space-time innovations state-rmse crps rmse rb res ess truth-rank "
        "observation-rank"
    )
    assert list(drawn) == expected.split()


def test_the_ensemble_is_particles_where_they_were_kept_and_else_a_band(drawn, twin):
    stored = results(twin)
    snapshot, between, last = drawn["ensemble"].axes
    for axes, particles in ((snapshot, stored.snapshot_ensemble[0]), (last, stored.ensemble)):
        shown = {tuple(points[:, 1]) for points in axes.collections[0].get_segments()}
        assert shown and shown <= {tuple(particle) for particle in particles.values}
    assert "particles" not in between.get_legend_handles_labels()[1]
    np.testing.assert_array_equal(line(between, "truth").get_ydata(), stored.truth[6])
    np.testing.assert_array_equal(line(between, "ensemble mean").get_ydata(), stored["mean"][6])
    np.testing.assert_array_equal(line(between, "readings").get_ydata(), stored.observation[6])
    assert ["forecast" in title for title in titles(drawn["ensemble"])] == [False, False, True]


def test_a_sensor_has_its_band_readings_truth_and_forecast(drawn, twin):
    stored, (axes,) = results(twin).isel(sensor=3), drawn["sensor-3"].axes
    np.testing.assert_array_equal(line(axes, "truth").get_ydata(), stored.truth_observed)
    np.testing.assert_array_equal(line(axes, "readings").get_ydata(), stored.observation[:12])
    top = stored.observed_mean + 2 * np.sqrt(stored.observed_variance)
    assert np.isin(top, axes.collections[0].get_paths()[0].vertices[:, 1]).all()
    (shade,) = axes.patches
    assert (shade.get_x(), shade.get_width()) == pytest.approx((12 * 0.05, 3 * 0.05))


def test_space_and_time_show_truth_mean_and_error(drawn, twin):
    stored = results(twin)
    expected = stored.truth, stored["mean"], stored["mean"] - stored.truth
    for axes, values in zip(drawn["space-time"].axes[:3], expected, strict=True):
        np.testing.assert_array_equal(axes.collections[0].get_array(), values.T)


@pytest.mark.parametrize("name", ["rmse", "rb", "res", "state_rmse", "crps", "ess"])
def test_scores_are_the_stored_ones(drawn, twin, name):
    shown = drawn[name.replace("_", "-")].axes[0].lines[-1]
    np.testing.assert_array_equal(shown.get_ydata(), results(twin)[name])


def test_innovations_are_in_standard_deviations_of_forecast_and_reading_together(drawn, twin):
    stored = results(twin).isel(time=slice(12))
    expected = (stored.observation - stored.forecast_mean) / np.sqrt(stored.forecast_variance + 2.5)
    dots = drawn["innovations"].axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(dots[:, 1], expected.values.ravel())


def test_rank_histograms_leave_out_the_forecast(drawn, twin):
    density = drawn["truth-rank"].axes[0].patches[0].get_data().values
    counts = rank_shares(results(twin).truth_rank.values[:12], 16, len(density))
    np.testing.assert_allclose(density, counts / counts.mean())


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 400), st.integers(1, 101))
def test_equally_likely_ranks_are_flat_in_any_bins(size, bins):
    bins = min(bins, size + 1)
    counts = rank_shares(np.arange(size + 1) / size, size, bins)
    np.testing.assert_allclose(counts, np.full(bins, (size + 1) / bins))


def test_ranks_outside_the_ensemble_fall_in_the_end_bins():
    counts = rank_shares(np.array([0, 0, np.nan, 1 + 1e-15]), 90, 20)
    np.testing.assert_allclose(counts, [2, *[0] * 18, 1], atol=1e-12)


def test_particles_are_picked_by_weight():
    assert by_weight(np.array([0, 0.5, 1e-9, 0.5, 0]), 100).tolist() == [1, 3]
    assert by_weight(np.full(90, 1 / 90), 100).tolist() == list(range(90))


def test_means_over_windows_skip_gaps():
    values = np.array([1, 3, np.nan, 5, np.nan, np.nan, 7])
    np.testing.assert_array_equal(block_means(values, 2), [2, 5, np.nan, 7])


def test_a_far_worse_run_makes_the_scale_logarithmic_and_colours_hold(tmp_path):
    good = reports.waves(tmp_path / "good", filter__name="etkf", observations__variance=0.1)
    free = reports.waves(tmp_path / "free", observations__assimilate=False, twin__windows=30)
    both = figures(good, free, windows=[4, 30])
    assert figures(good)["rmse"].axes[0].get_yscale() == "linear"
    assert both["rmse"].axes[0].get_yscale() == "log"
    colours = [each.get_color() for each in both["rmse"].axes[0].lines]
    assert len(set(colours)) == 2
    assert [line(axes, "ensemble mean").get_color() for axes in both["sensor-0"].axes] == colours
    assert "readings, not used" in legend(both["sensor-0"])
    assert [text.get_text() for text in both["ensemble"].axes[2].texts] == ["ends at window 12"]


def test_runs_of_different_models_share_only_their_scores(twin, walk):
    both = figures(twin, walk, windows=[10], sensors=["level", 7])
    assert {"model-1-ensemble", "model-1-sensor-7", "model-2-sensor-0", "rmse"} <= set(both)
    assert not {"model-2-ensemble", "model-1-sensor-0"} & set(both)
    assert both["ess"].axes[0].get_xlabel() == "window"
    assert legend(both["ess"])[:2] == ["twin", "walk"]
    assert "walk" not in legend(both["rmse"])


def test_with_no_truth_there_are_innovations_and_ranks_of_the_readings(walk):
    drawn = figures(walk)
    assert " ".join(drawn) == "sensor-0 ensemble innovations forecast-rmse ess observation-rank"
    assert line(drawn["sensor-0"].axes[0], "readings").get_xydata().tolist() == [
        [1, 0.3],
        [5, -0.4],
    ]


def test_a_scalar_ensemble_is_a_weighted_histogram(tmp_path):
    folder = reports.walk(tmp_path / "w", "t,y\n1,3\n", ensemble__size=4000, filter__threshold=1e-9)
    density, edges, _ = figures(folder)["ensemble"].axes[0].patches[0].get_data()
    mean = (density * np.diff(edges)) @ (edges[1:] + edges[:-1]) / 2
    assert mean == pytest.approx(float(results(folder)["mean"][0, 0]), abs=np.diff(edges)[0] / 2)
    assert abs(mean - float(results(folder).ensemble.mean())) > 1


def test_a_small_state_has_its_unread_entries_over_time(tmp_path):
    changes = {"twin.windows": 3, "filter.name": "bootstrap"}
    drawn = figures(reports.run("lorenz-63-noisy", tmp_path / "run", changes))
    assert list(drawn)[:4] == ["sensor-0", "state-1", "state-2", "ensemble"]
    truth = results(tmp_path / "run").truth
    np.testing.assert_array_equal(line(drawn["state-2"].axes[0], "truth").get_ydata(), truth[:, 2])


def test_a_truth_with_gaps_is_still_seen(tmp_path):
    (tmp_path / "truth.csv").write_text("t,x\n1,0.5\n3,0.7\n")
    truth = str(tmp_path / "truth.csv")
    drawn = figures(reports.walk(tmp_path / "w", "t,y\n1,0\n2,1\n3,1\n4,0\n", truth__file=truth))
    for shown in (line(drawn["sensor-0"].axes[0], "truth"), drawn["rmse"].axes[0].lines[0]):
        assert shown.get_markevery().tolist() == [True, False, True, False]


def test_dates_are_drawn_as_dates(tmp_path):
    text = "date,y\n2024-01-31,1\n2024-02-29,2\n2024-05-31,1\n"
    drawn = figures(reports.walk(tmp_path / "w", text, observations__time_unit="month"))
    days = num2date(line(drawn["sensor-0"].axes[0], "readings").get_xdata())
    assert [f"{day:%F}" for day in days] == ["2024-01-31", "2024-02-29", "2024-05-31"]
    assert titles(drawn["ensemble"]) == ["window 3, 2024-05-31"]


@pytest.mark.parametrize(
    ("origin", "unit", "time", "expected"),
    [
        ("2024-03-01T06:00", "6 hours", 3.5, "2024-03-02T03:00"),
        ("2024-03-01T06:00+02:00", "day", 1, "2024-03-02T04:00"),
        ("1871-01-01", "year", 99, "1970-01-01"),
        ("2023-04-01", "month", 0.5, "2023-04-16"),
        ("2023-04-30", "month", 1, "2023-05-31"),
        ("2023-01-30", "month", 2, "2023-03-30"),
    ],
)
def test_times_become_dates(origin, unit, time, expected):
    (date,) = to_dates(np.array([time]), datetime.fromisoformat(origin), unit)
    assert date == np.datetime64(expected)


def test_each_field_of_a_plane_is_painted_where_its_points_lie(tmp_path):
    points = np.random.default_rng(1).permutation(reports.l_shape(9))
    folder = reports.scattered(tmp_path / "run", np.concatenate([points, points]))
    drawn, stored = figures(folder), results(folder)
    assert not {"ensemble-0", "space-time-0"} & set(drawn)
    by_place = np.lexsort(points.T[::-1])
    for field in (0, 1):
        truth = stored.truth.values[-1, stored.field.values == field]
        painted = drawn[f"field-{field}"].axes[0].collections[0].get_array()
        np.testing.assert_allclose(painted, truth[by_place])


def test_a_bay_is_not_painted_over():
    x, y = reports.l_shape(41).T
    a, b, c = (x + 1j * y)[_triangulate(x, y).get_masked_triangles()].T
    area = np.abs(((b - a).conj() * (c - a)).imag).sum() / 2
    assert area == pytest.approx(0.75, abs=0.005)


def test_many_planes_get_a_figure_for_each_window(tmp_path):
    folder = reports.scattered(tmp_path / "run", reports.l_shape(5))
    drawn = figures(folder, folder, windows=[1, 2, 3], sensors=[0])
    assert {"window-1-field-0", "window-3-field-1"} <= set(drawn)


@pytest.mark.parametrize(
    ("points", "name", "label"),
    [
        (np.linspace(1, 0, 9)[:, None], "ensemble-1", "position"),
        (np.linspace([0, 1], [1, 1], 9), "field-1", "x"),
        (np.linspace([0, 0, 0], [1, 2, 3], 9), "ensemble-1", "entry of the state"),
    ],
)
def test_other_geometries(tmp_path, points, name, label):
    axes = figures(reports.scattered(tmp_path / "run", points), sensors=[0])[name].axes[0]
    assert axes.get_xlabel() == label
    assert axes.has_data()
    assert all((np.diff(each.get_xdata()) > 0).all() for each in axes.lines)
    # The sensors read the other field.
    assert "readings" not in axes.get_legend_handles_labels()[1]


def test_a_huge_run_is_never_read_whole(tmp_path):
    small = reports.waves(tmp_path / "small")
    huge = reports.enlarged(small, tmp_path / "huge", rows=1_000_000, state=100_000)
    tracemalloc.start()
    try:
        drawn = figures(huge, sensors=[0])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    # One (time, sensor) variable alone is 80 MB, and the means are 800 GB.
    assert peak < 120e6
    assert len(line(drawn["sensor-0"].axes[0], "truth").get_xdata()) <= 2000
