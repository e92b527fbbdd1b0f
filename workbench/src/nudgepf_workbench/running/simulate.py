"""Writing a twin experiment's truth and readings as files."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from nudgepf.errors import NudgepfError
from nudgepf.parallel.memory import require_memory
from nudgepf.parallel.team import Team
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.experiment.setting import Setting
from nudgepf_workbench.experiment.twin import TwinReadings
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.readers import SeriesOptions
from nudgepf_workbench.readers.model_time import to_dates
from nudgepf_workbench.readers.zone_names import parse_zone
from nudgepf_workbench.storage.atomic import replacing, writing
from nudgepf_workbench.storage.tables import as_text

FILES = "observations.csv", "truth.csv", "start.csv"


def simulate(
    experiment: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str],
    overwrite: bool = False,
    registry: Registry | None = None,
) -> None:
    """Write observations.csv, truth.csv and start.csv (the truth's first state) to `out`.

    They hold, to the last digit, what a run of the same twin experiment sees.
    """
    registry = registry or Registry()
    loaded = Experiment.load(experiment, settings or {}, registry)
    if loaded.twin is None:
        raise NudgepfError(
            "To simulate, the experiment needs a [twin] section, with `windows` and `steps`, "
            "in place of observations.file and [truth]."
        )
    paths = _free_paths(Path(out), overwrite, loaded.files)
    setting = Setting(loaded, registry, Ranks())
    model, twin = setting.model, setting.readings
    assert isinstance(twin, TwinReadings)
    require_memory(
        Team(1),
        2 * twin.longest_window() * model.noise_size,  # as it is drawn, and as doubles
        f"windows of {twin.longest_window():,} steps",
        "Lower twin.steps.",
    )
    entries = [f"x{entry}" for entry in range(model.state_size)]
    headers = ["time", *map(as_text, twin.names)], ["time", *entries], entries
    with ExitStack() as files:
        readings, truths, start = map(files.enter_context, map(_table, paths, headers))
        truth = twin.first_truth()
        start.writerow(truth.tolist())
        for window in range(1, twin.windows + 1):
            step = twin.step_of(window)
            reading, truth = twin.take(window, twin.step_of(window - 1), step, truth)
            time = _as_written(twin.start_time + step * model.dt, twin.origin, loaded.observations)
            readings.writerow([time, *reading.tolist()])
            truths.writerow([time, *truth.tolist()])


def _as_written(time: float, origin: datetime | None, options: SeriesOptions) -> str:
    """So that the same settings read it back."""
    if origin is None or options.time_unit is None:
        return f"{time:.15g}"
    moment = to_dates(np.array([time]), origin, options.time_unit)[0].item().replace(tzinfo=UTC)
    local = moment.astimezone(parse_zone(options.time_zone or "UTC")).replace(tzinfo=None)
    return str(local.isoformat())


def _free_paths(folder: Path, overwrite: bool, read: Mapping[str, Path]) -> list[Path]:
    paths = [folder / name for name in FILES]
    taken = [path for path in paths if path.exists()]
    for section, source in read.items():
        if source.exists() and any(map(source.samefile, taken)):
            raise NudgepfError(
                f"{section}.file is {source}, which this would replace. Choose another --out."
            )
    if taken and not overwrite:
        which = " exists. Replace it" if len(taken) == 1 else " exist. Replace them"
        raise NudgepfError(
            f"{' and '.join(map(str, taken))}{which} with --overwrite, or choose another --out."
        )
    return paths


@contextmanager
def _table(path: Path, header: list[str]) -> Iterator[Any]:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        yield writer
