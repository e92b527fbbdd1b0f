"""The table of a comparison as plain text."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

TableRow: TypeAlias = Mapping[str, Any]

_HEADINGS = {
    "state_rmse": ("state", "rmse"),
    "spread": ("", "spread"),
    "smoothed_rmse": ("smooth", "rmse"),
    "forecast_rmse": ("forecast", "rmse"),
    "forecast_crps": ("forecast", "crps"),
    "held_out_rmse": ("held out", "rmse"),
    "log_evidence": ("log", "evidence"),
    "ess": ("", "ess"),
    "seconds": ("", "seconds"),
    "model_steps": ("model", "steps"),
    "crps": ("", "crps"),
    "rmse": ("", "rmse"),
    "rb": ("", "rb"),
    "res": ("", "res"),
}
_FIRST_TO_GO = "res", "rb", "rmse", "crps", "model_steps", "ess", "seconds", "spread"
_NARROWEST_LABEL = len("temper-jitter *")
_GAP = "  "


def render(rows: Sequence[TableRow], width: int = 80) -> str:
    """Each row takes two lines: its means, and their standard errors."""
    width = max(width, 80)
    named, left_out = _columns_that_fit(rows, width)
    columns = list(named.values())
    labels = [row["label"] + " *" * bool(row["flags"]) for row in rows]
    room = min(max(map(len, ["filter", *labels])), max(width - _span(columns), 0))

    def line(label: str, index: int) -> str:
        cells = (column[index].rjust(max(map(len, column))) for column in columns)
        return _GAP.join([label.ljust(room), *cells]).rstrip()

    lines = [line("", 0), line("filter", 1), "-" * (room + _span(columns))]
    for number, label in enumerate(labels, start=1):
        if len(label) > room:
            lines += textwrap.wrap(label, width, break_on_hyphens=False)
        lines += [line(label * (len(label) <= room), 2 * number), line("", 2 * number + 1)]
    notes = [_about_errors(rows), *_gaps(rows, left_out)]
    notes += [*(_troubles(row) for row in rows if row["flags"]), *_meanings(rows)]
    wrapped = [
        textwrap.fill(n, width, subsequent_indent="  ", break_on_hyphens=False) for n in notes
    ]
    return "\n".join([*filter(None, lines), "", *wrapped])


def _columns_that_fit(
    rows: Sequence[TableRow], width: int
) -> tuple[dict[str, list[str]], list[str]]:
    """The cells of each, and the names of those that do not fit."""
    columns = {
        name: [*heading, *(cell for row in rows for cell in _cells(row, name))]
        for name, heading in _HEADINGS.items()
        if any(row[name] is not None for row in rows)
    }
    left_out: list[str] = []
    for name in _FIRST_TO_GO:
        if name in columns and _NARROWEST_LABEL + _span(list(columns.values())) > width:
            del columns[name]
            left_out.insert(0, name)
    return columns, left_out


def _span(columns: Sequence[Sequence[str]]) -> int:
    return sum(len(_GAP) + max(map(len, column)) for column in columns)


def _cells(row: TableRow, name: str) -> tuple[str, str]:
    value, error = row[name], row[f"{name}_error"]
    if value is None:
        return "-", ""
    if name == "model_steps":
        return _count(value), ""
    decimals = _decimals(value, name)
    if abs(value) >= 1e7 or decimals > 5:
        return f"{value:.2e}", "" if error is None else f"±{error:.0e}"
    return f"{value:.{decimals}f}", "" if error is None else f"±{error:.{decimals}f}"


def _decimals(value: float, name: str) -> int:
    digits = math.floor(math.log10(abs(value))) + 1 if value else 1
    if name == "log_evidence":  # only differences matter, however large it is
        return min(2, max(0, 6 - digits))
    if name in ("ess", "seconds"):
        return min(3, max(0, 3 - digits))
    return max(0, 3 - digits)


def _count(value: float) -> str:
    for unit, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= 0.9995 * size:
            return f"{value / size:.3g}{unit}"
    return f"{value:.0f}"


def _about_errors(rows: Sequence[TableRow]) -> str:
    seeds = rows[0]["seeds"] + len(rows[0]["failures"])
    if seeds > 1:
        return f"Means over {seeds} seeds, ± their standard errors."
    if any(row["ess_error"] is not None for row in rows):
        return (
            "One seed: ± is the standard error of a mean over time, from 10 batches of windows. "
            "It is too small if errors persist for long; --seeds N gives better ones."
        )
    return "One seed and few windows, so no standard errors. For those, add --seeds N."


def _gaps(rows: Sequence[TableRow], left_out: Sequence[str]) -> Iterable[str]:
    if left_out:
        yield f"A wider terminal also shows {', '.join(left_out)}."
    if any(row["seeds"] and row["log_evidence"] is None for row in rows):
        yield "A local filter or a free run has no evidence. Go by the forecast's scores."


def _troubles(row: TableRow) -> str:
    parts = [f"{w['flag']} in {w['windows']:,} of {w['of']:,} windows" for w in row["warnings"]]
    if lost := len(row["failures"]):
        caveat = ", so its figures are of the others and may flatter it" * bool(row["seeds"])
        parts.append(f"failed in {lost} of {lost + row['seeds']} runs{caveat}")
    return f"* {row['label']}: {'; '.join(parts)}."


def _meanings(rows: Sequence[TableRow]) -> Iterable[str]:
    """The first sentence of each warning, once."""
    seen = (warning for row in rows for warning in row["warnings"])
    return dict.fromkeys(f"[{w['flag']}] {w['message'].split('. ')[0].rstrip('.')}." for w in seen)
