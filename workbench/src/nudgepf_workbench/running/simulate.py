"""Writing a twin experiment's truth and readings as files."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from nudgepf.errors import NudgepfError
from nudgepf.plugins.registry import Registry
from nudgepf_workbench.experiment.experiment import Experiment, Source
from nudgepf_workbench.experiment.setting import Setting
from nudgepf_workbench.experiment.twin import TwinReadings
from nudgepf_workbench.launching.ranks import Ranks
from nudgepf_workbench.storage.atomic import replacing, writing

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
    paths = _free_paths(Path(out), overwrite)
    setting = Setting(loaded, registry, Ranks())
    model, twin = setting.model, setting.readings
    assert isinstance(twin, TwinReadings)
    entries = [f"x{entry}" for entry in range(model.state_size)]
    headers = ["time", *twin.names], ["time", *entries], entries
    with ExitStack() as files:
        readings, truths, start = map(files.enter_context, map(_table, paths, headers))
        truth = twin.first_truth()
        start.writerow(truth.tolist())
        for window in range(1, twin.windows + 1):
            step = twin.step_of(window)
            reading, truth = twin.take(window, twin.step_of(window - 1), step, truth)
            time = f"{twin.start_time + step * model.dt:.15g}"
            readings.writerow([time, *reading.tolist()])
            truths.writerow([time, *truth.tolist()])


def _free_paths(folder: Path, overwrite: bool) -> list[Path]:
    paths = [folder / name for name in FILES]
    for path in paths:
        if path.exists() and not overwrite:
            raise NudgepfError(
                f"{path} exists. Replace it with --overwrite, or choose another --out."
            )
    return paths


@contextmanager
def _table(path: Path, header: list[str]) -> Iterator[Any]:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, temporary.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        yield writer
