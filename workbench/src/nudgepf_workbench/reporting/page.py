"""The report's HTML page, which needs no other file, no network and no script."""

import base64
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

from nudgepf import __version__
from nudgepf_workbench.reporting import style
from nudgepf_workbench.reporting.choices import sensors_for
from nudgepf_workbench.reporting.contents import MOST_FIELDS
from nudgepf_workbench.reporting.forecast_table import forecast_table
from nudgepf_workbench.reporting.stored import StoredRun
from nudgepf_workbench.storage.summary import MEANINGS, TROUBLES, as_text

_LONGEST_SETTING = 400

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { font-size: 1.15rem; margin: 2.4rem 0 .5rem; }
h1, h2, li, p { overflow-wrap: anywhere; }
a { color: #005a8e; }
nav a { margin-right: .9rem; font-size: .9rem; display: inline-block; }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; height: auto; }
figcaption, small, footer { color: #555; }
figcaption { font-size: .92rem; }
footer { margin: 2.5rem 0; font-size: .85rem; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: right; }
td, thead th { max-width: 24rem; overflow-wrap: break-word; }
tbody th { text-align: left; font-weight: normal; }
th small { margin-left: .5rem; }
tr.differs { background: #fff6dc; }
.swatch { display: inline-block; width: .75em; height: .75em; margin-right: .4em; }
.warnings { border-left: 4px solid #d55e00; background: #fdf3ec; padding: .6rem 1rem .6rem 2rem; }
summary { cursor: pointer; }
"""


def section(chart: style.Chart, png: bytes, formats: Sequence[str]) -> str:
    links = " ".join(f'<a href="{chart.name}.{kind}">{chart.name}.{kind}</a>' for kind in formats)
    image = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f'<h2 id="{chart.name}">{escape(chart.title)}</h2>\n'
        f'<figure><img alt="{escape(chart.title)}" src="{image}">\n'
        f"<figcaption>{escape(chart.caption)} {links}</figcaption></figure>"
    )


def render(
    runs: Sequence[StoredRun],
    titles: Mapping[str, str],
    sections: Sequence[str],
    sensors: Sequence[str | int] = (),
) -> bytes:
    """`titles` holds the title of each section, by its chart's name."""
    body = [
        _table(runs, _summary_rows(runs)),
        "<p><small>Scores and ESS are means over the windows up to the last reading.</small></p>",
        *_listed(_notes(runs), "<ul>"),
        *_forecasts(runs, sensors),
        *sections,
    ]
    settings = _table(runs, setting_rows([{"folder": str(r.path), **r.settings} for r in runs]))
    versions = _table(runs, setting_rows([run.versions for run in runs]))
    heading = ", ".join(run.label for run in runs)
    return frame(heading, titles, _warnings(runs), body, settings, versions)


def frame(
    heading: str,
    titles: Mapping[str, str],
    warnings: Iterable[str],
    body: Sequence[str],
    settings: str,
    versions: str,
) -> bytes:
    """The last three are HTML already. `body` begins with the summary."""
    heading, links = escape(heading), {**titles, "settings": "Settings"}
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>nudgepf: {heading}</title>',
        f"<style>{_STYLE}</style></head><body>\n<h1>{heading}</h1>",
        "<nav>",
        *(f'<a href="#{name}">{escape(title)}</a>' for name, title in links.items()),
        "</nav>",
        *_listed(warnings, '<h2>Warnings</h2><ul class="warnings">'),
        "<h2>Summary</h2>",
        *body,
        '<h2 id="settings">Settings</h2>',
        settings,
        "<details><summary>Versions</summary>",
        versions,
        f"</details>\n<footer>Drawn by nudgepf {__version__}.</footer></body></html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def _listed(items: Iterable[str], opening: str) -> list[str]:
    lines = [f"<li>{escape(item)}</li>" for item in items]
    return [opening, *lines, "</ul>"] if lines else []


def _forecasts(runs: Sequence[StoredRun], sensors: Sequence[str | int]) -> Iterator[str]:
    for run in (run for run in runs if run.rows > run.rows_with_readings):
        headings, *rows = forecast_table(run, sensors_for([run], sensors))
        yield f"<h2>The forecast{escape(f': {run.label}') * (len(runs) > 1)}</h2>"
        heads = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
        yield f'<div class="wide"><table><thead><tr>{heads}</tr></thead><tbody>'
        yield from (row(name, cells) for name, *cells in rows)
        yield "</tbody></table></div>"
        yield "<p><small>Of the true value. A reading would add an error of its own.</small></p>"


def _warnings(runs: Sequence[StoredRun]) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    for run in runs:
        for message, first, count in run.warnings:
            when = f"{count:,} windows, from window {first}" if count > 1 else f"window {first}"
            places.setdefault(message, []).append(f"{run.label}: {when}")
    for message, where in places.items():
        yield f"{message} ({'; '.join(where)}.)"


def _notes(runs: Sequence[StoredRun]) -> Iterator[str]:
    """Why a figure may be missing, or not what it seems."""
    notes = {
        "A free run, whose readings were not used": lambda run: run.is_free,
        "No truth was given, so the only errors are those against the readings": (
            lambda run: "truth" not in run
        ),
        "A local filter is approximate, and has no true evidence": lambda run: (
            not run.is_free and run.summary["log_evidence"] is None
        ),
        "output.innovations was off, so there are no innovations or ranks of the readings": (
            lambda run: "forecast_mean" not in run
        ),
        f"Only the first {MOST_FIELDS} fields are drawn": lambda run: (
            len(run.parts()) > MOST_FIELDS
        ),
        "The figures and the table are of one seed alone": lambda run: run.path.match("seed-*"),
    }
    for note, applies in notes.items():
        labels = [run.label for run in runs if applies(run)]  # type: ignore[no-untyped-call]
        if labels:
            yield f"{note}." if len(labels) == len(runs) else f"{note}: {', '.join(labels)}."


def _table(runs: Sequence[StoredRun], rows: Iterable[str]) -> str:
    heads = "".join(
        f'<th scope="col"><span class="swatch" style="background: {style.colour(run)}"></span>'
        f"{escape(run.label)}</th>"
        for run in runs
    )
    return table(heads, rows)


def table(heads: str, rows: Iterable[str]) -> str:
    return (
        f'<div class="wide"><table><thead><tr><td></td>{heads}</tr></thead><tbody>\n'
        f"{''.join(rows)}</tbody></table></div>"
    )


def row(name: str, cells: Sequence[str], meaning: str = "", marked: bool = False) -> str:
    opening = '<tr class="differs">' if marked else "<tr>"
    gloss = f" <small>{escape(meaning)}</small>" if meaning else ""
    values = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f'{opening}<th scope="row">{escape(name)}{gloss}</th>{values}</tr>\n'


def _summary_rows(runs: Sequence[StoredRun]) -> Iterator[str]:
    yield row("model", [run.model for run in runs])
    yield row("filter", ["none" if run.is_free else run.filter for run in runs])
    yield row("particles", [as_text(run.size) for run in runs])
    yield row("windows", [as_text(run.rows_with_readings) for run in runs])
    if any(ahead := [run.rows - run.rows_with_readings for run in runs]):
        yield row("forecast", [as_text(n) for n in ahead], "windows past the last reading")
    for name, meaning in MEANINGS.items():
        values = [run.summary.get(name) for run in runs]
        if any(values) or (name not in TROUBLES and 0 in values):
            yield row(name, [as_text(value) for value in values], meaning)


def setting_rows(settings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A row for each key that any run sets, marked where the runs differ."""
    flat = [dict(_flattened(each)) for each in settings]
    keys = list(dict.fromkeys(key for each in flat for key in each))
    sections = [key.partition(".")[0] for key in keys]
    for key in sorted(keys, key=lambda key: sections.index(key.partition(".")[0])):
        cells = [each.get(key, "–") for each in flat]
        shown = [cell[:_LONGEST_SETTING] + " …" * (len(cell) > _LONGEST_SETTING) for cell in cells]
        yield row(key, shown, marked=len(set(cells)) > 1)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, text
