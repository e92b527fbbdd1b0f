"""A run's times as they are shown: numbers, or dates if its readings had dates."""

from typing import Any

from matplotlib import dates
from matplotlib.axes import Axes

from nudgepf.arrays import Array
from nudgepf_workbench.readers.calendars import GREGORIAN
from nudgepf_workbench.readers.model_time import date_texts, parse_origin, to_dates


class Clock:
    def __init__(self, times: Array, origin: str = "", unit: str = "", calendar: str = "") -> None:
        self._times, self._unit = times, unit
        self._origin = parse_origin(origin, calendar or GREGORIAN) if origin and unit else None
        self.has_dates = self._origin is not None and calendar in ("", GREGORIAN)
        """Whether the axis shows dates. It cannot show those of a climate model's calendar."""
        self.axis = self.place(times)
        """Where each window lies on a time axis."""

    def place(self, times: Array) -> Array:
        if not self.has_dates:
            return times
        return dates.date2num(to_dates(times, self._origin, self._unit))  # type: ignore[no-untyped-call]

    def moment(self, window: int) -> str:
        time = self._times[window - 1 : window]
        if self._origin is None:
            return f"time {time[0]:.10g}"
        return date_texts(time, self._origin, self._unit)[0].replace("T", " ")

    def describe(self, window: int) -> str:
        return f"window {window}, {self.moment(window)}"

    def label(self, axes: Axes, ticks: int = 8) -> None:
        """Label a horizontal axis that has room for about so many ticks."""
        axes.set_xlabel("date" if self.has_dates else "time")
        if self.has_dates:
            library: Any = dates
            locator = library.AutoDateLocator(
                minticks=max(ticks // 2 - 1, 2), maxticks=max(ticks, 6)
            )
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(library.ConciseDateFormatter(locator))
        else:
            axes.locator_params(axis="x", nbins=ticks)
