"""Which figures a report has, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nudgepf_workbench.reporting import calibration, choices, ensembles, maps, scores, series
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.style import Chart

MOST_FIELDS = 8
_ROWS_ON_A_PAGE = 4


def charts(
    runs: Sequence[StoredRun], windows: Sequence[int], sensors: Sequence[str | int]
) -> Iterator[Chart]:
    """One at a time, so that only one is ever in memory."""
    families = choices.families(runs)
    for number, family in enumerate(families, 1):
        chosen = choices.windows_for(family, windows), choices.sensors_for(family, sensors)
        for chart in _of_a_family(family, *chosen):
            if len(families) > 1:
                labels = ", ".join(run.label for run in family)
                name, title = f"model-{number}-{chart.name}", f"{chart.title} ({labels})"
                yield replace(chart, name=name, title=title)
            else:
                yield chart
    yield from scores.charts(runs)
    yield from calibration.rank_charts(runs)


def _of_a_family(
    family: Sequence[StoredRun], windows: Sequence[int], sensors: Sequence[int]
) -> Iterator[Chart]:
    for sensor in sensors:
        yield from series.sensor_charts(family, sensor)
    for field, part in enumerate(family[0].parts()[:MOST_FIELDS]):
        if len(part.entries) <= ensembles.FEW_ENTRIES:
            for entry in part.entries.tolist():
                shown = any(series.is_read_by(family[0], entry, sensor) for sensor in sensors)
                if not shown or any("smoothed_mean" in run for run in family):
                    yield series.entry_chart(family, entry, part.name)
        for chart in _of_a_field(family, field, windows):
            if part.name is None:
                yield chart
            else:
                name, title = f"{chart.name}-{field}", f"{chart.title}: {part.name}"
                yield replace(chart, name=name, title=title)
    yield from calibration.innovation_charts(family)


def _of_a_field(family: Sequence[StoredRun], field: int, windows: Sequence[int]) -> Iterator[Chart]:
    part = family[0].parts()[field]
    is_small = len(part.entries) <= ensembles.FEW_ENTRIES
    if part.is_plane and not is_small:
        yield from _of_a_plane(family, field, windows)
        return
    if windows:
        yield ensembles.chart(family, field, windows)
    if not is_small and (lasting := [run for run in family if run.rows > 1]):
        yield maps.space_time_chart(lasting, field, named=len(family) > 1)


def _of_a_plane(family: Sequence[StoredRun], field: int, windows: Sequence[int]) -> Iterator[Chart]:
    """One figure if it fits a page, or else one for each window."""
    if len(family) * len(windows) > _ROWS_ON_A_PAGE:
        for window in windows:
            chart = maps.plane_chart(family, field, [window])
            yield replace(chart, name=f"window-{window}-field", title=f"The field, window {window}")
    elif windows:
        yield maps.plane_chart(family, field, windows)
