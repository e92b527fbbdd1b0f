"""A run's times as they are shown: numbers, or dates if its readings had dates."""

from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from nudgepf.arrays import Array
from nudgepf_workbench.readers.model_time import to_dates


class Clock:
    def __init__(self, times: Array, origin: str = "", unit: str = "") -> None:
        self.has_dates = bool(origin and unit)
        self.axis: Array = times
        """Where each window lies on a time axis."""
        if self.has_dates:
            self._dates = to_dates(times, datetime.fromisoformat(origin), unit)
            self.axis = dates.date2num(self._dates)  # type: ignore[no-untyped-call]

    def describe(self, window: int) -> str:
        if not self.has_dates:
            return f"window {window}, time {self.axis[window - 1]:.10g}"
        moment = np.datetime_as_string(self._dates[window - 1], unit="auto")
        return f"window {window}, {str(moment).replace('T', ' ')}"

    def label(self, axes: Axes, ticks: int = 8) -> None:
        """Label a horizontal axis that has room for about so many ticks."""
        axes.set_xlabel("date" if self.has_dates else "time")
        if self.has_dates:
            library: Any = dates
            locator = library.AutoDateLocator(minticks=2, maxticks=max(ticks, 6))
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(library.ConciseDateFormatter(locator))
        else:
            axes.locator_params(axis="x", nbins=ticks)
