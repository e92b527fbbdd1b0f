"""The figure of the recovery test, and small copies of figures for a web page."""

from pathlib import Path

import numpy as np
from common import standard_error
from matplotlib.figure import Figure
from PIL import Image
from recovery import KICKS, Design, Errors

_COLOURS = "#0072B2", "#D55E00", "#009E73", "#666666"  # the reports' first three, then grey
_WEB_WIDTH, _WEB_COLOURS = 1100, 256


def draw_recovery(errors: Errors, design: Design, stem: Path) -> Path:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    since = np.arange(-design.before, design.after)
    for index, axes in enumerate(figure.subplots(1, len(KICKS), sharey=True)):
        for (label, values), colour in zip(errors.items(), _COLOURS, strict=True):
            mean, reach = values[:, index].mean(axis=0), 2 * standard_error(values[:, index])
            axes.fill_between(since, mean - reach, mean + reach, color=colour, alpha=0.2, lw=0)
            axes.plot(since, mean, color=colour, linewidth=1.2, label=label if index == 0 else None)
        title = f"kick of {KICKS[index]} standard deviations" if KICKS[index] else "no kick"
        axes.set_title(title, loc="left", fontsize="medium")
        axes.set(xlabel="windows since the kick", xlim=since[[0, -1]])
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set(ylabel="error of the mean", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=len(errors), frameon=False)
    for suffix in (".pdf", ".png"):
        figure.savefig(stem.with_suffix(suffix), dpi=220)
    return stem.with_suffix(".png")


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as original:
        image = original.convert("RGB")
    image.thumbnail((_WEB_WIDTH, image.height))
    image.quantize(_WEB_COLOURS, Image.Quantize.MEDIANCUT).save(target, optimize=True)
