"""Putting the rows in order of time, and telling why that cannot be done."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.wording import warn

_HOUR = np.timedelta64(1, "h")
_NONE = np.timedelta64(0, "us")


def in_order(times: Times, may_go: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The rows by time. One that `may_go` is left out if another has the same time."""
    values = times.values
    if not (finite := np.isfinite(values)).all():
        index = int(finite.argmin())
        problem = f"the time is {'missing' if np.isnan(values[index]) else 'infinite'}"
        advice = "Fill it in, or remove the row."
        raise times.source.error(f"{problem}. {advice}", times.rows[index], times.label)
    if (values[1:] > values[:-1]).all():
        return np.arange(len(values))
    order = np.lexsort((may_go, values))
    order = order[~(may_go[order] & np.r_[False, values[order][1:] == values[order][:-1]])]
    _refuse_clocks_going_back(times.take(np.sort(order)))
    if (repeats := np.flatnonzero(values[order][1:] == values[order][:-1])).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        advice = "Merge the rows, or remove one."
        if 3 * len(repeats) >= len(order) > 3:
            advice = (
                f"So do many: if the time has more columns, list them in "
                f"{times.source.key('time_column')}. Otherwise merge the rows."
            )
        raise times.error(second, f"repeats that of row {times.rows[first]}. {advice}")
    return order


def warn_if_clocks_went_forward(times: Times) -> None:
    """A regular series that lacks just the hour when summer time begins is likely local."""
    if not times.are_dates or times.is_utc or len(times.values) < 3:
        return
    gaps = np.diff(times.values)
    usual = gaps.min()
    suspects = (gaps == usual + _HOUR) & _is_small_hours_of_sunday(times.values[:-1] + usual, (3,))
    others = (gaps != usual) & ~suspects
    if usual <= _HOUR and suspects.any() and 20 * others.sum() < len(gaps):
        problem = (
            "follows a gap of an hour, on a night when clocks go forward. If these are local "
            f'times, set {times.source.key("time_zone")}, such as "Europe/London"; if they are '
            'not, set it to "UTC".'
        )
        warn(times.error(int(suspects.argmax()) + 1, problem))


def _refuse_clocks_going_back(times: Times) -> None:
    """Sorting would shuffle the two passes through the repeated hour."""
    if not times.are_dates or times.is_utc:
        return
    gaps = np.diff(times.values) * (1 if times.values[-1] >= times.values[0] else -1)
    back = np.flatnonzero(gaps <= _NONE)
    has_clock = (times.values != times.values.astype("M8[D]")).any()
    at_night = _is_small_hours_of_sunday(times.values[back], (3, 4, 9, 10, 11))
    if back.size and has_clock and (at_night & (gaps[back] > -_HOUR)).all():
        how = "repeats" if gaps[back[0]] == _NONE else "goes back from"
        raise times.error(
            back[0] + 1,
            f"{how} that of row {times.rows[back[0]]}, as at the clock change that ends summer "
            f"time. If these are local times, set {times.source.key('time_zone')}, such as "
            '"America/New_York". Otherwise correct the row.',
        )


def _is_small_hours_of_sunday(dates: NDArray[Any], months: tuple[int, ...]) -> NDArray[np.bool_]:
    days = dates.astype("M8[D]")
    in_season = np.isin(dates.astype("M8[M]").astype(np.int64) % 12 + 1, months)
    return in_season & np.is_busday(days, weekmask="Sun") & (dates - days < 4 * _HOUR)
