"""Which runs are drawn side by side, and at which windows and sensors."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from nudgepf.errors import NudgepfError
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.reporting.thinning import evenly

_USUAL_WINDOWS, _USUAL_SENSORS = 4, 3
_MOST_WINDOWS = 24


def families(runs: Sequence[StoredRun]) -> list[list[StoredRun]]:
    """Groups of runs whose states and sensors can share axes."""
    groups: dict[object, list[StoredRun]] = {}
    for run in runs:
        layout = tuple(
            (part.name, len(part.entries), part.position is None, part.is_plane)
            for part in run.parts()
        )
        key = run.model, layout, len(run.sensor_names), run.clock.has_dates
        groups.setdefault(key, []).append(run)
    return list(groups.values())


def check_windows(runs: Sequence[StoredRun], asked: Sequence[int]) -> None:
    last = max(run.rows for run in runs)
    for window in asked:
        if not isinstance(window, Integral) or not 1 <= window <= last:
            raise NudgepfError(f"There is no window {window!r}: choose from 1 to {last}.")
    if len(set(asked)) > _MOST_WINDOWS:
        raise NudgepfError(f"One figure has room for {_MOST_WINDOWS} windows: choose fewer.")


def windows_for(family: Sequence[StoredRun], asked: Sequence[int]) -> list[int]:
    """By default, some that all of the runs reach, and where their particles were kept."""
    if asked:
        last = max(run.rows for run in family)
        return [int(window) for window in dict.fromkeys(asked) if window <= last]
    end = min(run.rows for run in family)
    snapshots = [{window for window in run.snapshots if window <= end} for run in family]
    shared = set.intersection(*snapshots) or set.union(*snapshots)
    kept = sorted({*shared, min(run.rows_with_readings for run in family), end})
    return [kept[index] for index in evenly(len(kept), _USUAL_WINDOWS)]


def check_sensors(runs: Sequence[StoredRun], asked: Sequence[str | int]) -> None:
    for sensor in asked:
        if all(_find_sensor(run, sensor) is None for run in runs):
            names = max((run.sensor_names for run in runs), key=len)
            shown = ", ".join(names[:12]) + ", …" * (len(names) > 12)
            raise NudgepfError(
                f"There is no sensor {sensor!r}. Give a number from 0 to {len(names) - 1}, or a "
                f"name: {shown}."
            )


def sensors_for(family: Sequence[StoredRun], asked: Sequence[str | int]) -> list[int]:
    """By default all of a few sensors, or else the first and the middle one."""
    if asked:
        found = (_find_sensor(run, sensor) for sensor in asked for run in family)
        return [index for index in dict.fromkeys(found) if index is not None]
    count = len(family[0].sensor_names)
    return list(range(count)) if count <= _USUAL_SENSORS else [0, count // 2]


def _find_sensor(run: StoredRun, sensor: str | int) -> int | None:
    if isinstance(sensor, str):
        if sensor in run.sensor_names:
            return run.sensor_names.index(sensor)
        folded = [name.casefold() for name in run.sensor_names]
        if folded.count(sensor.casefold()) == 1:
            return folded.index(sensor.casefold())
        sensor = int(sensor) if sensor.isdecimal() else -1
    known = isinstance(sensor, int | np.integer) and 0 <= sensor < len(run.sensor_names)
    return int(sensor) if known else None
