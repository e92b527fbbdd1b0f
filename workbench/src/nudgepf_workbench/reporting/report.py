"""`nudgepf.report`."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from nudgepf.errors import NudgepfError, NudgepfWarning
from nudgepf_workbench.reporting import choices, contents, page, style
from nudgepf_workbench.reporting.destination import Destination
from nudgepf_workbench.reporting.finding import find_runs
from nudgepf_workbench.reporting.fits import find_fit
from nudgepf_workbench.reporting.stored import StoredRun

_PAGE = "index.html"
# With no date in them, the same runs give the same files.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "png": {},
    "svg": {"Date": None},
}


def report(
    folders: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str] | None = None,
    windows: Iterable[int] | None = None,
    sensors: Iterable[str | int] | None = None,
    labels: Iterable[str] | None = None,
    formats: Iterable[str] = ("pdf", "png"),
    overwrite: bool = False,
) -> Path:
    """Draw finished runs as one HTML page and a file for each figure. Returns the page's path.

    `folders` are those of runs or of comparisons, or one of a fit. `windows`, counted from 1, are
    where the ensemble is drawn; `sensors` are names, or numbers from 0; `labels` name the runs;
    `formats` are any of "pdf", "png" and "svg". `out` is by default `report` inside a single
    folder, or else in the current one. An earlier report there is refreshed, but other files are
    replaced only with `overwrite`.
    """
    if isinstance(folders, Mapping):
        raise NudgepfError("Give a run's folder, not its summary: call `run` with `out`.")
    for path in [*_listed(folders), *[out] * (out is not None)]:
        if not isinstance(path, str | os.PathLike):
            raise NudgepfError(f"{path!r:.60} is not a folder's path. Give text, or a Path.")
    paths = [Path(folder) for folder in _listed(folders)]
    kinds = _checked_formats(_listed(formats))
    windows, sensors = _listed(windows), _listed(sensors)
    named = None if labels is None else [str(each) for each in _listed(labels)]
    fit = find_fit(paths, has_run_options=bool(windows or sensors or named))
    found = [] if fit else find_runs(paths, named)
    usual = paths[0] / "report" if len(paths) == 1 else Path("report")
    folder = usual if out is None else Path(out)
    destination = Destination(folder, overwrite)
    destination.check([_PAGE])
    with ExitStack() as cleanup, style.house_style():
        if fit:
            files = _draw(fit.charts(), fit.render, kinds)
        else:
            runs = [StoredRun(*run, number, cleanup) for number, run in enumerate(found)]
            choices.check_windows(runs, windows)
            choices.check_sensors(runs, sensors)
            render = partial(page.render, runs, sensors=sensors)
            files = _draw(contents.charts(runs, windows, sensors), render, kinds)
    destination.write(files)
    return folder / _PAGE


def _listed(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    if values is None:
        return []
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if is_several else [values]


def _checked_formats(formats: Sequence[str]) -> list[str]:
    for kind in formats:
        if str(kind).lower() not in _METADATA:
            raise NudgepfError(f"There is no format {kind!r}. Choose from: {', '.join(_METADATA)}.")
    return list(dict.fromkeys(kind.lower() for kind in formats))


def _draw(
    charts: Iterable[style.Chart],
    render: Callable[[Mapping[str, str], Sequence[str]], bytes],
    formats: Sequence[str],
) -> dict[str, bytes]:
    files, titles, sections, all_lacking = {}, {}, [], set()
    for chart in charts:
        with style.missing_letters() as lacking:
            png = _saved(chart.figure, "png")
            chart.figure.set_layout_engine("none")  # it is laid out now, which is half of the work
            for kind in formats:
                files[f"{chart.name}.{kind}"] = png if kind == "png" else _saved(chart.figure, kind)
        note = f" {_no_font_for(lacking)}" if lacking else ""
        titles[chart.name] = chart.title
        sections.append(page.section(replace(chart, caption=chart.caption + note), png, formats))
        all_lacking |= lacking
    if all_lacking:
        advice = "The page has the true text. For the figures, use other names or labels."
        warnings.warn(f"{_no_font_for(all_lacking)} {advice}", NudgepfWarning, stacklevel=3)
    return files | {_PAGE: render(titles, sections)}


def _no_font_for(letters: set[str]) -> str:
    return f"The font lacks {' '.join(sorted(letters)[:20])}, which a figure shows as boxes."


def _saved(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, metadata=_METADATA[kind])
    return stream.getvalue()
