"""From a file's times to whole numbers of model steps."""

import numpy as np
from numpy.typing import NDArray

from nudgepf.arrays import Array
from nudgepf_workbench.readers.options import SeriesOptions
from nudgepf_workbench.readers.table import Times
from nudgepf_workbench.readers.times import day_numbers_hint, look_like_unix_seconds

_MOST_STEPS = 2.0**52


def fits_the_grid(
    times: Times, elapsed: Array, dt: float, empty: NDArray[np.bool_], snap: bool
) -> NDArray[np.bool_]:
    """False for an `empty` row that has no step of its own, such as a logger's note of an event."""
    if empty.all() or not empty.any():
        return np.ones_like(empty)
    exact = _in_steps(elapsed, dt)
    steps = np.rint(exact)
    stray = steps < 0
    if not snap:
        stray |= is_off_grid(times, exact, dt)
    stray |= np.isin(steps, steps[~empty])
    rest = np.flatnonzero(empty & ~stray)
    stray[rest[1:]] = np.diff(steps[rest]) == 0
    return ~(empty & stray)


def to_steps(
    times: Times, elapsed: Array, start: str, dt: float, options: SeriesOptions
) -> NDArray[np.int64]:
    """`elapsed` is the model time since the start, which messages show as `start`."""
    exact = _in_steps(elapsed, dt)
    steps = np.rint(exact)
    key = times.source.key
    if steps[0] < 0:
        raise times.error(
            0,
            f"is before the start, {start}. Set ensemble.start_time to it or earlier, or set "
            f"{key('from_time')} to pass over the early rows.",
        )
    _check_gaps(times, steps, start, options.max_gap)
    if not options.snap and (index := _first(is_off_grid(times, exact, dt))) >= 0:
        raise times.error(
            index,
            f"is off the model's step grid: it is {exact[index]:.10g} steps of dt = {dt:.10g} "
            f"after the start, {start}. Choose a dt that divides the gaps, or set "
            f"{key('snap')} = true to move each time to its nearest step.",
        )
    if (index := _first(np.diff(steps) == 0) + 1) > 0:
        raise times.error(
            index,
            f"falls on the same model step as row {times.rows[index - 1]}. "
            f"Use a dt smaller than {dt:.10g}, or merge the rows.",
        )
    return steps.astype(np.int64)


def _check_gaps(times: Times, steps: Array, start: str, max_gap: int) -> None:
    gaps = np.diff(steps, prepend=0.0)
    if (index := _first((gaps > max_gap) | (steps >= _MOST_STEPS))) < 0:
        return
    key = times.source.key
    since, advice = f"row {times.rows[index - 1]}", "Check the time"
    if index == 0:
        since, advice = f"the start, {start}", "Set ensemble.start_time to when the run begins"
        may_spell_dates = not (times.are_dates or look_like_unix_seconds(times))
        if may_spell_dates and (digits := len(f"{times.values[0]:.0f}")) in (6, 8, 10, 12, 14):
            form = "%Y%m%d%H%M%S"[: digits - 2]
            advice += f', or {key("date_format")} = "{form}" if these are dates'
    size = f"{gaps[index]:,.0f}" if steps[index] < _MOST_STEPS else "countless"
    raise times.error(
        index,
        f"is {size} model steps after {since}, and {key('max_gap')} allows {max_gap:,}. "
        f"{advice}, check model.dt, or raise max_gap.{day_numbers_hint(times)}",
    )


def _in_steps(elapsed: Array, dt: float) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(elapsed / dt, -_MOST_STEPS, _MOST_STEPS)


def is_off_grid(times: Times, exact: Array, dt: float) -> NDArray[np.bool_]:
    miss = np.abs(exact - np.rint(exact))
    size = np.zeros_like(exact) if times.are_dates else np.abs(times.values)
    # A clock that adds dt again and again drifts, and dt itself may have been rounded.
    drift = np.abs(exact) * (1e-6 + np.spacing(size) / dt)
    slack = np.minimum(1e-4 + drift, 0.01) + 4 * np.spacing(size) / dt
    if not times.are_dates and (miss > slack).any():
        rounding = _resolution(size) / dt
        # Digits too coarse to tell one step from the next excuse nothing.
        slack += np.where(rounding <= 0.2, rounding / 2, 0.0)
    return miss > slack


def _resolution(size: Array) -> Array:
    """The unit in the last place that each time was stored with, judging by them all."""
    size = np.clip(size, 0.0, 1e30)
    single = size.astype(np.float32)
    in_single = 2.0 * np.spacing(single) if (single == size).all() else np.zeros_like(single)
    magnitude = 10.0 ** np.floor(np.log10(np.where(size > 1e-30, size, 1e-30)))
    printed = np.maximum(_last_place(size), magnitude * _last_place(size / magnitude))
    return np.maximum(printed, in_single)


def _last_place(values: Array) -> float:
    for decimals in range(13):
        if np.allclose(np.round(values, decimals), values, rtol=1e-14, atol=0.0):
            return 10.0**-decimals
    return 0.0


def _first(flags: NDArray[np.bool_]) -> int:
    """The index of the first true flag, or -1."""
    return int(flags.argmax()) if flags.any() else -1
