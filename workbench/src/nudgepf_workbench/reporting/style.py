"""How the figures look: colours, type, panels and legends."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nudgepf_workbench.reporting.stored import StoredRun

WIDTH = 6.5  # inches: the text of a one-column paper
GREY = "#666666"
# From Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
_DASHES = "-", "--", "-.", ":"
_LEGEND_WIDTH = 36  # letters, so that two columns always fit
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.2,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "nudgepf",
}


@dataclass(frozen=True)
class Chart:
    """`name` is that of its files. `title` and `caption` go on the page."""

    name: str
    title: str
    caption: str
    figure: Figure


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


@contextmanager
def missing_letters() -> Iterator[set[str]]:
    """Gather the letters that the font lacks, which are drawn as boxes."""
    letters: set[str] = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield letters
    for each in caught:
        if glyph := re.match(r"Glyph (\d+)", str(each.message)):
            letters.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def colour(run: StoredRun) -> str:
    return _COLOURS[run.number % len(_COLOURS)]


def pen(run: StoredRun) -> dict[str, Any]:
    """For a line that shares its axes with other runs' lines."""
    dashes = _DASHES[run.number // len(_COLOURS) % len(_DASHES)]
    return {"color": colour(run), "linestyle": dashes}


def plain(text: str, width: int = 60) -> str:
    """A user's text in at most four short lines, with nothing that matplotlib would interpret."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(printable) > width:
        printable = re.sub(r"(?<=[a-z]|\d):(?=[a-z])", ": ", printable)  # between a row's settings
    lines = textwrap.wrap(printable, width, max_lines=4, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def stack(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """Panels one above another, on one horizontal axis."""
    figure = new_figure(WIDTH, 0.9 + height * count)
    panels = figure.subplots(count, sharex=True, squeeze=False)
    return figure, list(panels[:, 0])


def grid(groups: int, each: int, height: float = 2.0) -> tuple[Figure, list[list[Axes]]]:
    """Groups of panels, each group on its own rows; groups of one panel share rows."""
    across = groups if each == 1 else each
    columns = 2 if each == 1 and groups == 4 else across if across <= 4 else 3
    slots = 1 if each == 1 else columns * -(-each // columns)
    rows = -(-groups * slots // columns)
    figure = new_figure(max(WIDTH, 2.2 * columns), 0.5 + height * max(rows, 1.2))
    return figure, [
        [figure.add_subplot(rows, columns, group * slots + index + 1) for index in range(each)]
        for group in range(groups)
    ]


def title(axes: Axes, *lines: str) -> None:
    """Lines of plain text above a panel, wrapped to its width."""
    place = axes.get_subplotspec()
    assert place is not None
    width = 80 // place.get_gridspec().ncols
    axes.set_title("\n".join(plain(line, width) for line in lines if line))


def same_scale(panels: Sequence[Axes], axis: str = "y") -> None:
    """Give panels the same limits, unless that would flatten one of them."""
    limits = [getattr(axes, f"get_{axis}lim")() for axes in panels if axes.has_data()]
    if limits:
        low, high = min(low for low, _ in limits), max(high for _, high in limits)
        if high - low < 8 * min(top - bottom for bottom, top in limits):
            for axes in panels:
                axes.set(**{f"{axis}lim": (low, high)})


def leave_empty(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", color=GREY, transform=axes.transAxes)


def key(figure: Figure, entries: Sequence[tuple[Artist, str]] = ()) -> None:
    """A legend under the figure: these entries, then whatever else is labelled, once each."""
    labelled: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            labelled.setdefault(label, handle)
    entries = [*entries, *((handle, label) for label, handle in labelled.items())]
    if not entries:
        return
    lengths = [min(len(label), _LEGEND_WIDTH) + 8 for _, label in entries]
    columns = len(entries) if sum(lengths) < 96 else max(1, 92 // max(lengths))
    # Texts are set afterwards, since some releases drop a label that starts with "_".
    handles, blanks = [handle for handle, _ in entries], ["?"] * len(entries)
    legend = figure.legend(handles, blanks, loc="outside lower center", ncols=columns)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(plain(label, _LEGEND_WIDTH))
    figure.set_figheight(figure.get_figheight() + 0.2 * ((len(entries) - 1) // columns))
